/*
 * Lets a write-off or an erasure wait for the payments that have not taken their wallet. Payments
 * share a lock that those calls take alone. A row lock would make a multixact for each payment.
 */
#include "postgres.h"

#include "access/xact.h"
#include "catalog/pg_class.h"
#include "miscadmin.h"
#include "storage/lock.h"
#include "utils/snapmgr.h"

#include "base/errors.h"
#include "ledger/payment_gate.h"
#include "ledger/wallet.h"

/* Customers share these, so that no transaction can fill the server's table of locks. */
#define GATES 509

static LOCKTAG
gate_of(int64 issuer_id)
{
	LOCKTAG gate;

	SET_LOCKTAG_OBJECT(gate, MyDatabaseId, RelationRelationId, store_oid(WAITING_PAYMENTS),
					   issuer_id % GATES);
	return gate;
}

bool
gate_enter(int64 issuer_id)
{
	LOCKTAG gate = gate_of(issuer_id);

	return LockAcquire(&gate, ShareLock, false, true) != LOCKACQUIRE_NOT_AVAIL;
}

void
gate_leave(int64 issuer_id)
{
	LOCKTAG gate = gate_of(issuer_id);

	LockRelease(&gate, ShareLock, false);
}

static bool
has_unseen_due(int64 issuer_id)
{
	Snapshot fixed = GetTransactionSnapshot();
	bool is_unseen = false;
	Lookup agenda;

	PushActiveSnapshot(GetLatestSnapshot());
	agenda_open(&agenda);
	for (bool found = agenda_has_due(&agenda, issuer_id); found && !is_unseen;
		 found = lookup_next(&agenda, ForwardScanDirection))
		is_unseen = !table_tuple_satisfies_snapshot(agenda.table, agenda.slot, fixed);
	lookup_close(&agenda);
	PopActiveSnapshot();
	return is_unseen;
}

PG_FUNCTION_INFO_V1(instruction_await_payments);
Datum
instruction_await_payments(PG_FUNCTION_ARGS)
{
	int64 issuer_id = PG_GETARG_INT64(0);
	LOCKTAG gate = gate_of(issuer_id);

	LockAcquire(&gate, ExclusiveLock, false, false);
	if (IsolationUsesXactSnapshot() && has_unseen_due(issuer_id))
		fail_serialization();
	PG_RETURN_VOID();
}
