/* The records of a draw: its row in `draws`, its entry, and its recipient's. */
#include "postgres.h"

#include "utils/timestamp.h"

#include "base/ids.h"
#include "json/digest.h"
#include "ledger/draw_entries.h"

#define DRAW_ID_COLUMN 0

static const char *const accounts[] = {"voucher_value", "external", "transit", "other_ledgers"};
static JsonShape house_shape = JSON_SHAPE(accounts);

bool
draw_find_earlier(const Draw *draw, Entry *entry, Arguments request)
{
	Datum keys[] = {text_to_datum(draw->reference), Int64GetDatum(draw->issuer.customer.id)};
	Lookup scan;

	lookup_open(&scan, DRAWS_BY_REFERENCE, lengthof(keys), RowExclusiveLock);

	bool found = lookup_find(&scan, keys);

	if (found)
	{
		/*
		 * Only a commit that has logged something, such as a row lock, waits for a synchronous
		 * standby: see RecordTransactionCommit in xact.c. Other replays lock a wallet.
		 */
		lookup_lock(&scan, LockTupleKeyShare);
		ledger_load_earlier(entry, lookup_column(&scan, DRAW_ID_COLUMN), request);
	}
	lookup_close(&scan);
	return found;
}

/* Draws of different vouchers share no lock, so only the index sees two race for one reference. */
static void
insert_draw(const Draw *draw, Datum id, Datum time)
{
	Datum values[] = {id,
					  Int64GetDatum(draw->issuer.customer.id),
					  UUIDPGetDatum(&draw->voucher.issue_id),
					  Int64GetDatum(draw->amount),
					  text_to_datum(draw->reference),
					  draw->voucher.code,
					  time};
	bool nulls[lengthof(values)] = {0};

	insert_with_reference((RowParts){values, nulls, lengthof(values)}, DRAWS_BY_REFERENCE,
						  draw->reference);
}

static void
set_receipt_keys(Entry *entry, const Draw *draw)
{
	static const char *const names[] = {
		"code",		"to_user",		  "amount",	 "amount_minor", "remaining", "remaining_minor",
		"returned", "returned_minor", "balance", "balance_minor"};
	static JsonShape shape = JSON_SHAPE(names);
	const Funds *funds = &draw->issuer.funds;
	int digits = draw->issuer.currency.digits;
	int64 returned = draw->voucher.is_drawn ? draw->voucher.remaining : 0;
	int64 remaining = draw->voucher.remaining - returned;
	int64 balance = funds->balance - funds->held - lots_total(funds->promo, GetCurrentTimestamp());
	Json fields[] = {json_text(draw->code),
					 json_text(draw->to_user),
					 json_units(draw->amount, digits),
					 json_int(draw->amount),
					 json_units(remaining, digits),
					 json_int(remaining),
					 json_units(returned, digits),
					 json_int(returned),
					 json_units(balance, digits),
					 json_int(balance)};

	entry_set_json(entry, ENTRY_DETAILS, &shape, fields);
}

static void
credit_recipient(const Draw *draw, const pg_uuid_t *draw_id)
{
	static const char *const names[] = {"code", "from_user"};
	static JsonShape shape = JSON_SHAPE(names);
	Entry entry;

	entry_clear(&entry);
	entry_set_text(&entry, ENTRY_KIND, KIND_DRAW_IN);
	entry_set_text(&entry, ENTRY_REFERENCE, json_as_text(json_uuid(draw_id)));
	entry_set(&entry, ENTRY_AMOUNT, Int64GetDatum(draw->amount));
	entry_set_json(&entry, ENTRY_HOUSE, &house_shape,
				   (Json[]){NO_JSON, NO_JSON, json_int(-draw->amount), NO_JSON});
	entry_set_json(&entry, ENTRY_DETAILS, &shape,
				   (Json[]){json_text(draw->code), json_text(draw->issuer.customer.user_id)});
	wallet_read_funds(draw->recipient);
	ledger_post(draw->recipient, &entry, NULL, NULL);
}

void
draw_post(const Draw *draw, Entry *entry, Arguments request)
{
	const pg_uuid_t *id = new_id();
	Datum time = TimestampTzGetDatum(in_open_books(GetCurrentTimestamp()));
	Json paid = json_int(draw->amount);

	insert_draw(draw, UUIDPGetDatum(id), time);
	entry_clear(entry);
	entry_set(entry, ENTRY_CREATED_AT, time);
	entry_set(entry, ENTRY_ID, UUIDPGetDatum(id));
	entry_set_text(entry, ENTRY_KIND, KIND_DRAW);
	entry_set_text(entry, ENTRY_REFERENCE, draw->reference);
	entry_set_text(entry, ENTRY_CURRENCY, draw->issuer.customer.currency);
	entry_set(entry, ENTRY_REQUEST, UUIDPGetDatum(digest_json(request.values, request.count)));
	entry_set_json(entry, ENTRY_HOUSE, &house_shape,
				   (Json[]){json_int(-draw->amount), draw->to_user.data ? NO_JSON : paid,
							draw->recipient ? paid : NO_JSON,
							draw->to_user.data && !draw->recipient ? paid : NO_JSON});
	set_receipt_keys(entry, draw);
	ledger_post(NULL, entry, NULL, NULL);
	if (draw->recipient)
		credit_recipient(draw, id);
	if (draw->voucher.is_drawn && draw->voucher.remaining > 0)
		call_private("announce_return", 2,
					 (Datum[]){Int64GetDatum(draw->issuer.customer.id),
							   TimestampTzGetDatum(draw->voucher.returns_at)});
}
