/* Locks rows of the private tables without reading them. */
#ifndef INSTRUCTION_STORE_ROW_LOCK_H
#define INSTRUCTION_STORE_ROW_LOCK_H

#include "store/store.h"

/* The flags and the result are those of table_tuple_lock(). */
extern TM_Result store_lock_row(Relation table, ItemPointerData row, LockTupleMode mode,
								LockWaitPolicy policy, uint8 flags);

/* Waits as locking the row would, but leaves it unlocked. */
extern void store_await_row(Relation table, ItemPointerData row, LockTupleMode mode);

#endif
