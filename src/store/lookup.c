/* Index scans of the private tables. */
#include "postgres.h"

#include "access/table.h"
#include "access/xact.h"
#include "catalog/pg_type.h"
#include "executor/executor.h"
#include "utils/fmgroids.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"
#include "utils/timestamp.h"

#include "base/errors.h"
#include "store/store.h"

static RegProcedure
equality_function(Oid type)
{
	switch (type)
	{
		case INT4OID:
			return F_INT4EQ;
		case INT8OID:
			return F_INT8EQ;
		case DATEOID:
			return F_DATE_EQ;
		case TIMESTAMPTZOID:
			return F_TIMESTAMPTZ_EQ;
		case UUIDOID:
			return F_UUID_EQ;
		default:
			return F_TEXTEQ;
	}
}

static void
open_under(Snapshot snapshot, Lookup *scan, StoreRelation index, int key_count, LOCKMODE lock)
{
	scan->table = store_open(store_table_of(index), lock);
	scan->index = index_open(store_oid(index), lock);
	scan->slot = table_slot_create(scan->table, NULL);
	scan->scan = begin_index_scan(scan->table, scan->index, snapshot, key_count);
	scan->lock = lock;
	scan->memory = CurrentMemoryContext;
	scan->key_count = key_count;
	for (int i = 0; i < Min(key_count, IndexRelationGetNumberOfKeyAttributes(scan->index)); i++)
	{
		ScanKeyInit(&scan->keys[i], (AttrNumber) (i + 1), BTEqualStrategyNumber,
					equality_function(scan->index->rd_opcintype[i]), (Datum) 0);
		scan->keys[i].sk_collation = scan->index->rd_indcollation[i];
	}
}

void
lookup_open(Lookup *scan, StoreRelation index, int key_count, LOCKMODE lock)
{
	open_under(GetActiveSnapshot(), scan, index, key_count, lock);
}

void
lookup_open_dirty(Lookup *scan, StoreRelation index, int key_count, LOCKMODE lock,
				  SnapshotData *snapshot)
{
	InitDirtySnapshot(*snapshot);
	open_under(snapshot, scan, index, key_count, lock);
}

static void
rescan(Lookup *scan)
{
	MemoryContext outer = MemoryContextSwitchTo(scan->memory);

	index_rescan(scan->scan, scan->keys, scan->key_count, NULL, 0);
	MemoryContextSwitchTo(outer);
}

void
lookup_seek(Lookup *scan, const Datum *keys)
{
	for (int i = 0; i < scan->key_count; i++)
		scan->keys[i].sk_argument = keys[i];
	rescan(scan);
}

void
lookup_seek_times(Lookup *scan, NullableDatum owner, TimestampTz after, TimestampTz upto)
{
	if (owner.isnull)
		ScanKeyEntryInitialize(&scan->keys[0], SK_ISNULL | SK_SEARCHNULL, 1, InvalidStrategy,
							   InvalidOid, InvalidOid, InvalidOid, (Datum) 0);
	else
		ScanKeyInit(&scan->keys[0], 1, BTEqualStrategyNumber, F_INT8EQ, owner.value);
	ScanKeyInit(&scan->keys[1], 2, BTGreaterStrategyNumber, F_TIMESTAMPTZ_GT,
				TimestampTzGetDatum(after));
	ScanKeyInit(&scan->keys[2], 2, BTLessEqualStrategyNumber, F_TIMESTAMPTZ_LE,
				TimestampTzGetDatum(upto));
	rescan(scan);
}

void
lookup_seek_upto(Lookup *scan, int64 owner, TimestampTz upto)
{
	scan->keys[0].sk_argument = Int64GetDatum(owner);
	ScanKeyInit(&scan->keys[1], 2, BTLessEqualStrategyNumber, F_TIMESTAMPTZ_LE,
				TimestampTzGetDatum(upto));
	rescan(scan);
}

bool
lookup_next(Lookup *scan, ScanDirection direction)
{
	MemoryContext outer = MemoryContextSwitchTo(scan->memory);
	bool found = index_getnext_slot(scan->scan, direction, scan->slot);

	MemoryContextSwitchTo(outer);
	return found;
}

/* As index_getnext_slot. A snapshot sees one version of a row at most, so one fetch is enough. */
bool
lookup_next_within(Lookup *scan, int *rows_left)
{
	MemoryContext outer = MemoryContextSwitchTo(scan->memory);
	bool found = false;

	for (; !found && *rows_left > 0 && index_getnext_tid(scan->scan, ForwardScanDirection);
		 --*rows_left)
		found = index_fetch_heap(scan->scan, scan->slot);
	MemoryContextSwitchTo(outer);
	return found;
}

bool
lookup_find(Lookup *scan, const Datum *keys)
{
	lookup_seek(scan, keys);
	return lookup_next(scan, ForwardScanDirection);
}

Datum
lookup_column(Lookup *scan, int column)
{
	bool is_null;

	return slot_getattr(scan->slot, column + 1, &is_null);
}

void
lookup_lock(Lookup *scan, LockTupleMode mode)
{
	ItemPointerData place = scan->slot->tts_tid;
	uint8 flags = IsolationUsesXactSnapshot() ? 0 : TUPLE_LOCK_FLAG_FIND_LAST_VERSION;
	TM_FailureData failure;

	if (table_tuple_lock(scan->table, &place, GetActiveSnapshot(), scan->slot,
						 GetCurrentCommandId(true), mode, LockWaitBlock, flags, &failure) != TM_Ok)
		fail_serialization();
}

/*
 * A reader lets go of the index. REINDEX locks the table against writes and then waits for the
 * index, so it would deadlock with a transaction that kept it and went on to write.
 */
void
lookup_close(Lookup *scan)
{
	ExecDropSingleTupleTableSlot(scan->slot);
	index_endscan(scan->scan);
	index_close(scan->index, scan->lock == AccessShareLock ? AccessShareLock : NoLock);
	table_close(scan->table, NoLock);
}
