/*
 * The aggregate that digests a wallet's entries for a seal. What it writes here is a stored format.
 * It names its columns, so later ones change no seal, and it depends on no encoding or setting.
 *
 * Money and notes are digested apart, so that erasure can remove notes and leave the rest provable.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "common/sha2.h"
#include "libpq/pqformat.h"
#include "utils/array.h"
#include "utils/typcache.h"

#include "base/digest.h"
#include "base/recode.h"
#include "ledger/entry.h"

/* A longer run of bytes is replaced by its digest, so memory stays small. */
#define CHUNK_BYTES 65536

typedef enum Form
{
	FORM_INT64,
	FORM_INT32,
	FORM_UUID,
	FORM_TEXT,
	FORM_JSON,
	FORM_LOTS,
	FORM_INT64_LIST,
	FORM_INT32_LIST,
	FORM_TEXT_LIST
} Form;

static const struct
{
	EntryColumn column;
	Form form;
	bool is_note;
} sealed_columns[] = {
	{ENTRY_ID, FORM_UUID, false},
	{ENTRY_CUSTOMER_ID, FORM_INT64, false},
	{ENTRY_CREATED_AT, FORM_INT64, false},
	{ENTRY_CLOCK_AT, FORM_INT64, false},
	{ENTRY_KIND, FORM_TEXT, false},
	{ENTRY_REFERENCE, FORM_TEXT, false},
	{ENTRY_CURRENCY, FORM_TEXT, false},
	{ENTRY_AMOUNT, FORM_INT64, false},
	{ENTRY_BALANCE, FORM_INT64, false},
	{ENTRY_HELD_CHANGE, FORM_INT64, false},
	{ENTRY_HELD, FORM_INT64, false},
	{ENTRY_PROMO, FORM_LOTS, false},
	{ENTRY_PROMO_CHANGE, FORM_LOTS, false},
	{ENTRY_ITEM_IDS, FORM_INT32_LIST, false},
	{ENTRY_ITEM_AMOUNTS, FORM_INT64_LIST, false},
	{ENTRY_TAX_RATES, FORM_INT64_LIST, false},
	{ENTRY_ITEM_TAXES, FORM_INT64_LIST, false},
	{ENTRY_HOUSE, FORM_JSON, false},
	{ENTRY_BILL_DIGEST, FORM_UUID, false},
	{ENTRY_USAGE_MONTH, FORM_INT32, false},
	{ENTRY_CAMPAIGN, FORM_TEXT, false},
	{ENTRY_VOUCHER_CODES, FORM_TEXT_LIST, false},
	{ENTRY_DB_ROLE, FORM_TEXT, false},
	{ENTRY_REQUEST, FORM_UUID, true},
	{ENTRY_DETAILS, FORM_JSON, true},
	{ENTRY_ACTOR, FORM_TEXT, true},
	{ENTRY_REASON, FORM_TEXT, true},
};

typedef struct SealState
{
	StringInfoData money;
	StringInfoData notes;
} SealState;

static void
append_text(StringInfo out, Datum value)
{
	Text utf8 = text_in_utf8(text_from_datum(value));

	pq_sendint32(out, utf8.len);
	appendBinaryStringInfoNT(out, utf8.data, utf8.len);
}

static void
append_lots(StringInfo out, Lots lots)
{
	pq_sendint32(out, lots.count);
	for (int i = 0; i < lots.count; i++)
	{
		pq_sendint64(out, lots.lots[i].expires_at);
		pq_sendint64(out, lots.lots[i].amount);
	}
}

static void append_value(StringInfo out, Form form, Datum value, bool is_null);

static void
append_list(StringInfo out, Form element_form, ArrayType *list)
{
	ArrayIterator each = array_create_iterator(list, 0, NULL);
	Datum element;
	bool is_null;

	pq_sendint32(out, ArrayGetNItems(ARR_NDIM(list), ARR_DIMS(list)));
	while (array_iterate(each, &element, &is_null))
		append_value(out, element_form, element, is_null);
}

static void
append_value(StringInfo out, Form form, Datum value, bool is_null)
{
	pq_sendbyte(out, !is_null);
	if (is_null)
		return;
	switch (form)
	{
		case FORM_INT64:
			pq_sendint64(out, DatumGetInt64(value));
			break;
		case FORM_INT32:
			pq_sendint32(out, DatumGetInt32(value));
			break;
		case FORM_UUID:
			appendBinaryStringInfoNT(out, DatumGetPointer(value), UUID_LEN);
			break;
		case FORM_TEXT:
			append_text(out, value);
			break;
		case FORM_JSON:
			appendBinaryStringInfoNT(
				out, (char *) digest_json((Json[]){json_in_utf8(json_from_datum(value))}, 1),
				UUID_LEN);
			break;
		case FORM_LOTS:
			append_lots(out, lots_from_column(value, false));
			break;
		case FORM_INT64_LIST:
			append_list(out, FORM_INT64, DatumGetArrayTypeP(value));
			break;
		case FORM_INT32_LIST:
			append_list(out, FORM_INT32, DatumGetArrayTypeP(value));
			break;
		case FORM_TEXT_LIST:
			append_list(out, FORM_TEXT, DatumGetArrayTypeP(value));
			break;
	}
}

static void
shorten_if_long(StringInfo bytes)
{
	if (bytes->len < CHUNK_BYTES)
		return;
	memcpy(bytes->data, sha256_of(bytes->data, bytes->len), PG_SHA256_DIGEST_LENGTH);
	bytes->len = PG_SHA256_DIGEST_LENGTH;
}

static void
read_entry(Entry *entry, HeapTupleHeader header)
{
	HeapTupleData tuple = {.t_len = HeapTupleHeaderGetDatumLength(header), .t_data = header};
	TupleDesc columns = lookup_rowtype_tupdesc(HeapTupleHeaderGetTypeId(header), -1);

	if (columns->natts != ENTRY_COLUMNS)
		elog(ERROR, "table entries does not match the loaded library");
	heap_deform_tuple(&tuple, columns, entry->values, entry->nulls);
	ReleaseTupleDesc(columns);
}

static SealState *
new_state(FunctionCallInfo fcinfo)
{
	MemoryContext memory;

	if (!AggCheckCallContext(fcinfo, &memory))
		elog(ERROR, "a seal's step was called outside its aggregate");

	MemoryContext outer = MemoryContextSwitchTo(memory);
	SealState *state = palloc(sizeof(SealState));

	initStringInfo(&state->money);
	initStringInfo(&state->notes);
	MemoryContextSwitchTo(outer);
	return state;
}

PG_FUNCTION_INFO_V1(instruction_seal_step);
Datum
instruction_seal_step(PG_FUNCTION_ARGS)
{
	SealState *state = PG_ARGISNULL(0) ? new_state(fcinfo) : (SealState *) PG_GETARG_POINTER(0);
	Entry entry;

	read_entry(&entry, PG_GETARG_HEAPTUPLEHEADER(1));
	for (size_t i = 0; i < lengthof(sealed_columns); i++)
		append_value(sealed_columns[i].is_note ? &state->notes : &state->money,
					 sealed_columns[i].form, entry.values[sealed_columns[i].column],
					 entry.nulls[sealed_columns[i].column]);
	shorten_if_long(&state->money);
	shorten_if_long(&state->notes);
	PG_RETURN_POINTER(state);
}

/* The money's SHA-256, followed by the notes'. */
PG_FUNCTION_INFO_V1(instruction_seal_final);
Datum
instruction_seal_final(PG_FUNCTION_ARGS)
{
	const SealState *state = (SealState *) PG_GETARG_POINTER(0);
	StringInfoData digests;

	pq_begintypsend(&digests);
	pq_sendbytes(&digests, (char *) sha256_of(state->money.data, state->money.len),
				 PG_SHA256_DIGEST_LENGTH);
	pq_sendbytes(&digests, (char *) sha256_of(state->notes.data, state->notes.len),
				 PG_SHA256_DIGEST_LENGTH);
	PG_RETURN_BYTEA_P(pq_endtypsend(&digests));
}
