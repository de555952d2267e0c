/* Claims a customer's wallet and reads what it holds. */
#include "postgres.h"

#include "utils/timestamp.h"

#include "access/access.h"
#include "base/errors.h"
#include "base/ids.h"
#include "ledger/entry.h"
#include "ledger/waiting.h"
#include "ledger/wallet.h"

void
agenda_open(Lookup *agenda)
{
	lookup_open(agenda, AGENDA_BY_CUSTOMER, 2, AccessShareLock);
}

bool
agenda_has_due(Lookup *agenda, int64 customer_id)
{
	lookup_seek_upto(agenda, customer_id, GetCurrentTimestamp());
	return lookup_next(agenda, ForwardScanDirection);
}

bool
has_something_due(int64 customer_id)
{
	Lookup agenda;

	agenda_open(&agenda);

	bool is_due = agenda_has_due(&agenda, customer_id);

	lookup_close(&agenda);
	return is_due;
}

static void
book_what_is_due(const Wallet *wallet)
{
	store_lock_tables(WRITES_OF_ANY_CALL);
	call_private("settle", 2,
				 (Datum[]){Int64GetDatum(wallet->customer.id), TimestampTzGetDatum(DT_NOBEGIN)});
	store_see_latest();
}

void
wallet_settle(Wallet *wallet)
{
	if (!has_something_due(wallet->customer.id))
		return;
	waiting_book(wallet);
	if (!has_something_due(wallet->customer.id))
		return;
	wallet_mark_changed(wallet);
	book_what_is_due(wallet);
}

void
wallet_expire_returned(const Wallet *wallet, Lots returned)
{
	if (lots_total(returned, GetCurrentTimestamp()) > 0)
		book_what_is_due(wallet);
}

static void
lock_and_settle(Wallet *wallet, Text ability)
{
	wallet_lock(wallet);
	access_recheck(&wallet->customer, ability);
	wallet_settle(wallet);
}

void
wallet_claim(Wallet *wallet, Text user_id, Text ability)
{
	access_get_customer(&wallet->customer, user_id, ability);
	lock_and_settle(wallet, ability);
}

static void
claim_owner(Wallet *wallet, int64 owner_id, Text ability, Text what, NullableDatum id)
{
	Customer *owner = &wallet->customer;

	access_require_any(ability);
	if (id.isnull)
		FAIL_INVALID("Pass a value that is not null.", "%.*s id is required", TEXT_ARGS(what));
	if (owner_id != 0)
		customer_by_id(owner, owner_id);
	if (owner_id == 0 || !access_reaches(ability, owner->user_id, owner->tenant))
		FAIL(text_equal(what, TEXT("quote")) ? ERRCODE_BAD_QUOTE : ERRCODE_UNKNOWN_THING,
			 psprintf("Pass the id that came with the %.*s.", TEXT_ARGS(what)), "unknown %.*s %s",
			 TEXT_ARGS(what), id_show(id.value));
	lock_and_settle(wallet, ability);
}

void
wallet_claim_owner(Wallet *wallet, int64 owner_id, Text what, NullableDatum id)
{
	claim_owner(wallet, owner_id, MAY_TRANSACT, what, id);
}

static Datum
copied_column(const TupleTableSlot *row, EntryColumn column)
{
	return row->tts_isnull[column]
			   ? (Datum) 0
			   : PointerGetDatum(PG_DETOAST_DATUM_COPY(row->tts_values[column]));
}

void
wallet_read_funds(Wallet *wallet)
{
	Lookup scan;

	wallet->funds = (Funds){.as_of = DT_NOBEGIN};
	if (wallet_find_newest(&scan, wallet))
	{
		const TupleTableSlot *row = scan.slot;

		store_columns(scan.table, ENTRY_COLUMNS);
		slot_getallattrs(scan.slot);
		wallet->funds = (Funds){
			.as_of = DatumGetTimestampTz(row->tts_values[ENTRY_CREATED_AT]),
			.balance = DatumGetInt64(row->tts_values[ENTRY_BALANCE]),
			.held = DatumGetInt64(row->tts_values[ENTRY_HELD]),
			.promo = lots_from_column(row->tts_values[ENTRY_PROMO], row->tts_isnull[ENTRY_PROMO]),
			.month = {!row->tts_isnull[ENTRY_MONTH_STARTS_AT],
					  DatumGetTimestampTz(row->tts_values[ENTRY_MONTH_STARTS_AT]),
					  DatumGetInt64(row->tts_values[ENTRY_MONTH_CHARGED])}};
		wallet->funds.tax_sums = copied_column(row, ENTRY_TAX_SUMS);
		wallet->funds.spent = copied_column(row, ENTRY_SPENT);
		if (!row->tts_isnull[ENTRY_BILL_DIGEST])
			wallet->funds.bill = *DatumGetUUIDP(row->tts_values[ENTRY_BILL_DIGEST]);
	}
	lookup_close(&scan);
}

/* Ends a claim that SQL makes. */
static Datum
hand_over(const Wallet *wallet, bool will_post)
{
	if (!will_post)
		wallet_mark_changed(wallet);
	store_end_writes();
	return customer_to_datum(&wallet->customer);
}

PG_FUNCTION_INFO_V1(instruction_claim);
Datum
instruction_claim(PG_FUNCTION_ARGS)
{
	enum
	{
		ARG_USER_ID,
		ARG_ABILITY,
		ARG_WILL_POST
	};
	Wallet wallet;

	store_begin_writes(WRITES_OF_ANY_CALL);
	wallet_claim(&wallet, optional_text_arg(fcinfo, ARG_USER_ID),
				 optional_text_arg(fcinfo, ARG_ABILITY));
	return hand_over(&wallet, PG_GETARG_BOOL(ARG_WILL_POST));
}

PG_FUNCTION_INFO_V1(instruction_claim_owner);
Datum
instruction_claim_owner(PG_FUNCTION_ARGS)
{
	enum
	{
		ARG_OWNER_ID,
		ARG_ABILITY,
		ARG_WHAT,
		ARG_ID,
		ARG_WILL_POST
	};
	Wallet wallet;

	store_begin_writes(WRITES_OF_ANY_CALL);
	claim_owner(&wallet, PG_ARGISNULL(ARG_OWNER_ID) ? 0 : PG_GETARG_INT64(ARG_OWNER_ID),
				optional_text_arg(fcinfo, ARG_ABILITY), optional_text_arg(fcinfo, ARG_WHAT),
				fcinfo->args[ARG_ID]);
	return hand_over(&wallet, PG_GETARG_BOOL(ARG_WILL_POST));
}
