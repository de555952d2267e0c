/* Locks rows of the private tables without reading them. */
#include "postgres.h"

#include "access/xact.h"
#include "utils/snapmgr.h"

#include "store/row_lock.h"

TM_Result
store_lock_row(Relation table, ItemPointerData row, LockTupleMode mode, LockWaitPolicy policy,
			   uint8 flags)
{
	TupleTableSlot *locked = table_slot_create(table, NULL);
	TM_FailureData failure;
	TM_Result result = table_tuple_lock(table, &row, GetActiveSnapshot(), locked,
										GetCurrentCommandId(true), mode, policy, flags, &failure);

	ExecDropSingleTupleTableSlot(locked);
	return result;
}

/* Rolling back a savepoint frees its row locks: see "Row-Level Locks" in PostgreSQL's manual. */
void
store_await_row(Relation table, ItemPointerData row, LockTupleMode mode)
{
	MemoryContext memory = CurrentMemoryContext;
	ResourceOwner owner = CurrentResourceOwner;
	ErrorData *volatile error = NULL;

	BeginInternalSubTransaction(NULL);
	PG_TRY();
	{
		store_lock_row(table, row, mode, LockWaitBlock, 0);
	}
	PG_CATCH();
	{
		MemoryContextSwitchTo(memory);
		error = CopyErrorData();
		FlushErrorState();
	}
	PG_END_TRY();
	RollbackAndReleaseCurrentSubTransaction();
	MemoryContextSwitchTo(memory);
	CurrentResourceOwner = owner;
	if (error)
		ReThrowError(error);
}
