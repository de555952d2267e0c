/*
 * The wallet's lock is a row lock on its customer. It makes no new version of that row, so nothing
 * piles up beside an open snapshot, and waiters keep their places in one queue.
 *
 * A row lock alone lets a fixed snapshot carry on from a stale balance: see "Row-Level Locks" and
 * "Repeatable Read Isolation Level" in PostgreSQL's manual. So whoever changes a wallet leaves one
 * of two traces, and the lock looks for both: a new entry, or a new version of the customer's row.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/table.h"
#include "access/xact.h"
#include "miscadmin.h"
#include "utils/snapmgr.h"

#include "base/errors.h"
#include "catalog/cache.h"
#include "ledger/wallet.h"
#include "store/write.h"

void
mark_ledger_live(void)
{
	if (catalog_get()->is_live)
		return;
	call_private("mark_live", 0, NULL);
	store_see_own_writes();
}

/* A call that waited for an erasure must not store its payload under the pseudonym. */
static void
reread(Customer *customer)
{
	Text user_id = customer->user_id;

	customer_by_id(customer, customer->id);
	if (!text_equal(customer->user_id, user_id))
		customer_fail_unknown(user_id);
}

bool
wallet_find_newest(Lookup *scan, const Wallet *wallet)
{
	lookup_open(scan, ENTRIES_BY_TIME, 1, AccessShareLock);
	lookup_seek(scan, (Datum[]){Int64GetDatum(wallet->customer.id)});
	return lookup_next(scan, BackwardScanDirection);
}

static bool
has_unseen_entry(const Wallet *wallet)
{
	Snapshot fixed = GetActiveSnapshot();
	Lookup scan;

	PushActiveSnapshot(GetLatestSnapshot());

	bool is_unseen = wallet_find_newest(&scan, wallet) &&
					 !table_tuple_satisfies_snapshot(scan.table, scan.slot, fixed);

	lookup_close(&scan);
	PopActiveSnapshot();
	return is_unseen;
}

static bool
lock_row(Wallet *wallet, LockWaitPolicy policy)
{
	Customer *customer = &wallet->customer;

	mark_ledger_live();
	for (;;)
	{
		if (customer_has_caps(customer))
		{
			store_lock_table(HOLDS);
			store_lock_table(EVENTS);
		}

		TM_Result result = customer_lock(customer, LockTupleNoKeyExclusive, policy);

		store_see_latest();
		if (IsolationUsesXactSnapshot() && (result != TM_Ok || has_unseen_entry(wallet)))
			fail_serialization();
		if (result == TM_Ok || result == TM_WouldBlock)
		{
			wallet->currency = catalog_currency(catalog_get(), customer->currency);
			return result == TM_Ok;
		}
		CHECK_FOR_INTERRUPTS();
		reread(customer);
	}
}

void
wallet_lock(Wallet *wallet)
{
	lock_row(wallet, LockWaitBlock);
}

bool
wallet_lock_if_free(Wallet *wallet)
{
	return lock_row(wallet, LockWaitSkip);
}

/* Once a transaction, since an update for each call would make a long one quadratic. */
void
wallet_mark_changed(const Wallet *wallet)
{
	Customer now;

	customer_by_id(&now, wallet->customer.id);
	if (TransactionIdIsCurrentTransactionId(HeapTupleHeaderGetXmin(now.row->t_data)))
		return;

	Relation customers = store_open(CUSTOMERS, RowExclusiveLock);

	if (store_touch(customers, now.row) != TM_Ok)
		fail_serialization();
	table_close(customers, NoLock);
	store_see_own_writes();
}
