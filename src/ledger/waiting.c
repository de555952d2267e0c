/*
 * Payments that found their issuer's wallet busy. A wallet's writers commit one at a time, so such
 * a payment leaves its entry here and commits beside them. Readers count it at once, and whoever
 * takes the wallet next books it. Its row in the agenda is how both learn of it.
 */
#include "postgres.h"

#include "access/xact.h"
#include "utils/timestamp.h"

#include "base/errors.h"
#include "ledger/agenda_row.h"
#include "ledger/followers.h"
#include "ledger/ledger.h"
#include "ledger/payment_gate.h"
#include "ledger/waiting.h"
#include "store/row.h"
#include "store/write.h"

/* 2000-01-01 UTC, so that a payment is due even on a clock that has been set back. */
#define LONG_AGO 0
#define PAYMENT TEXT("payment")

/*
 * Every call on the wallet passes over the agenda's rows, and so over the deleted ones that a
 * backup's snapshot keeps. Past this many, payments queue for the wallet and add no more.
 */
#define MAX_AGENDA_ROWS 250

static const EntryColumn stored_columns[] = {
	ENTRY_ID,		 ENTRY_CUSTOMER_ID, ENTRY_CREATED_AT, ENTRY_AMOUNT, ENTRY_REQUEST,
	ENTRY_REFERENCE, ENTRY_DETAILS,		ENTRY_DB_ROLE,	  ENTRY_ACTOR,	ENTRY_REASON};

typedef struct Waiting
{
	Datum values[lengthof(stored_columns)];
	bool nulls[lengthof(stored_columns)];
} Waiting;

static void
entry_from_waiting(Entry *entry, const Waiting *row)
{
	entry_begin(entry, KIND_PAY_IN, NO_TEXT);
	for (size_t i = 0; i < lengthof(stored_columns); i++)
	{
		if (!row->nulls[i])
			entry_set(entry, stored_columns[i], row->values[i]);
	}
}

/* False if there are too many, or if anything else is due, which only SQL can add up. */
static bool
add_up_waiting(int64 issuer_id, TimestampTz time, int64 *total)
{
	int rows_left = MAX_AGENDA_ROWS;
	bool is_known = true;
	Lookup agenda;

	agenda_open(&agenda);
	lookup_seek_upto(&agenda, issuer_id, time);
	while (is_known && lookup_next_within(&agenda, &rows_left))
	{
		AgendaRow row;

		row_from_scan(PARTS(&row), &agenda);
		is_known = !row.nulls[AGENDA_AMOUNT] &&
				   !pg_add_s64_overflow(*total, DatumGetInt64(row.values[AGENDA_AMOUNT]), total);
	}
	lookup_close(&agenda);
	return is_known && rows_left > 0;
}

/* A follower hears of an entry when it is booked, and nobody may come to book the last payment. */
static bool
is_followed(const Customer *issuer)
{
	BlockNumber pages = followers_pages();

	return pages > 0 && followers_of(issuer->tenant, KIND_PAY_IN, pages).count > 0;
}

bool
has_write_offs(const Customer *issuer)
{
	return row_exists(WRITE_OFFS_BY_CUSTOMER, 1, (Datum[]){Int64GetDatum(issuer->id)});
}

/* Only the wallet's holder can say how much of a payment makes good a write-off. */
static bool
can_wait(Wallet *issuer, TimestampTz time, int64 *spendable)
{
	if (is_followed(&issuer->customer) || has_write_offs(&issuer->customer))
		return false;
	wallet_read_funds(issuer);
	*spendable = issuer->funds.balance - issuer->funds.held;
	return add_up_waiting(issuer->customer.id, time, spendable);
}

bool
waiting_begin(Wallet *issuer, TimestampTz time, int64 *spendable)
{
	/* A fixed snapshot gives an old balance, and can miss an entry with the same reference. */
	if (IsolationUsesXactSnapshot() || !gate_enter(issuer->customer.id))
		return false;
	store_see_latest();
	if (can_wait(issuer, time, spendable))
		return true;
	gate_leave(issuer->customer.id);
	return false;
}

void
waiting_cancel(const Wallet *issuer)
{
	gate_leave(issuer->customer.id);
}

bool
waiting_find(Entry *entry)
{
	Datum keys[] = {entry->values[ENTRY_REFERENCE], entry->values[ENTRY_CUSTOMER_ID]};
	Waiting row;

	if (!row_fetch(PARTS(&row), WAITING_PAYMENTS_BY_REFERENCE, lengthof(keys), keys))
		return false;
	entry_from_waiting(entry, &row);
	return true;
}

/*
 * Every payment puts its reference in this table, if only for a moment. The unique index then waits
 * for an open transaction that has added or deleted the same: see "Index Uniqueness Checks" in
 * PostgreSQL's manual. If that left an entry behind, a new snapshot shows it.
 */
static void
insert_payment(const Entry *entry)
{
	Datum keys[] = {entry->values[ENTRY_REFERENCE], entry->values[ENTRY_CUSTOMER_ID],
					entry->values[ENTRY_KIND]};
	Waiting row;

	for (size_t i = 0; i < lengthof(stored_columns); i++)
	{
		row.values[i] = entry->values[stored_columns[i]];
		row.nulls[i] = entry->nulls[stored_columns[i]];
	}
	insert_with_reference(PARTS(&row), WAITING_PAYMENTS_BY_REFERENCE,
						  entry_text(entry, ENTRY_REFERENCE));
	store_see_latest();
	if (row_exists(ENTRIES_BY_REFERENCE, lengthof(keys), keys))
		fail_reference_reused(entry_text(entry, ENTRY_REFERENCE));
}

void
waiting_add(const Entry *entry)
{
	AgendaRow row = {.values = {entry->values[ENTRY_CUSTOMER_ID], TimestampTzGetDatum(LONG_AGO),
								text_to_datum(PAYMENT), entry->values[ENTRY_ID],
								entry->values[ENTRY_AMOUNT]}};

	insert_payment(entry);
	row_insert(PARTS(&row), AGENDA);
}

void
waiting_reserve_reference(const Entry *entry)
{
	insert_payment(entry);
	row_delete(WAITING_PAYMENTS_BY_ID, 1, &entry->values[ENTRY_ID]);
}

/* The copy holds its long values itself, and so outlives the row. */
static Entry *
fetch_payment(Lookup *payments, Datum id)
{
	Entry *entry = palloc(sizeof(Entry));
	Waiting row;

	if (!lookup_find(payments, &id))
		ereport(ERROR, (errcode(ERRCODE_DATA_CORRUPTED), errmsg("a waiting payment is missing"),
						errhint("Run instruction_verify().")));
	row_from_datum(PARTS(&row), ExecFetchSlotHeapTupleDatum(payments->slot));
	entry_from_waiting(entry, &row);
	return entry;
}

static void
delete_current(Lookup *scan)
{
	if (store_delete(scan->table, &scan->slot->tts_tid, true) != TM_Ok)
		fail_serialization();
}

/*
 * Booking must never fail, or the wallet would be stuck. So a payment that would overflow a bigint
 * keeps waiting, with those after it, as in unbooked_entries().
 */
static List *
take_waiting(const Wallet *issuer)
{
	Datum keys[] = {Int64GetDatum(issuer->customer.id), TimestampTzGetDatum(LONG_AGO),
					text_to_datum(PAYMENT)};
	int64 balance = issuer->funds.balance;
	List *entries = NIL;
	Lookup agenda;
	Lookup payments;

	lookup_open(&agenda, AGENDA_BY_CUSTOMER, lengthof(keys), RowExclusiveLock);
	lookup_open(&payments, WAITING_PAYMENTS_BY_ID, 1, RowExclusiveLock);
	for (lookup_seek(&agenda, keys); lookup_next(&agenda, ForwardScanDirection);)
	{
		Entry *entry = fetch_payment(&payments, lookup_column(&agenda, AGENDA_SOURCE_ID));

		if (pg_add_s64_overflow(balance, entry_int(entry, ENTRY_AMOUNT), &balance))
			break;
		delete_current(&payments);
		delete_current(&agenda);
		entries = lappend(entries, entry);
	}
	lookup_close(&payments);
	lookup_close(&agenda);
	return entries;
}

void
waiting_book(Wallet *issuer)
{
	ListCell *cell = NULL;

	store_lock_tables(WRITES_OF_A_PAYMENT);
	store_see_latest();
	wallet_read_funds(issuer);

	List *entries = take_waiting(issuer);

	foreach (cell, entries)
	{
		Entry *entry = lfirst(cell);

		entry_set_house(entry, TEXT("external"), -entry_int(entry, ENTRY_AMOUNT));
		ledger_post(issuer, entry, NULL, NULL);
	}
}
