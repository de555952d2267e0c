/*
 * Direct access to the private tables on the hot path. A charge touches six
 * tables, and starting the executor for each would cost more than the work.
 */
#include "postgres.h"

#include "access/heapam.h"
#include "access/xact.h"
#include "catalog/namespace.h"
#include "catalog/pg_collation.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_type.h"
#include "executor/executor.h"
#include "miscadmin.h"
#include "utils/catcache.h"
#include "utils/fmgroids.h"
#include "utils/inval.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"
#include "utils/syscache.h"

#include "base/errors.h"
#include "base/store.h"

static const struct
{
	const char *name;
	StoreRelation table; /* of an index */
} relations[STORE_RELATION_COUNT] = {
	[CATALOG_VERSIONS] = {.name = "catalog_versions"},
	[CUSTOMERS] = {.name = "customers"},
	[CUSTOMERS_BY_ID] = {"customers_pkey", CUSTOMERS},
	[CUSTOMERS_BY_USER] = {"customers_by_user", CUSTOMERS},
	[CUSTOMER_PRICES] = {.name = "customer_prices"},
	[CUSTOMER_PRICES_BY_ITEM] = {"customer_prices_pkey", CUSTOMER_PRICES},
	[SUBSCRIPTIONS] = {.name = "subscriptions"},
	[SUBSCRIPTIONS_BY_CUSTOMER] = {"subscriptions_pkey", SUBSCRIPTIONS},
	[AGENDA] = {.name = "agenda"},
	[AGENDA_BY_CUSTOMER] = {"agenda_pkey", AGENDA},
	[ENTRIES] = {.name = "entries"},
	[ENTRIES_BY_TIME] = {"entries_by_time", ENTRIES},
	[ENTRIES_BY_REFERENCE] = {"entries_by_reference", ENTRIES},
	[BILLS] = {.name = "bills"},
	[BILLS_BY_DIGEST] = {"bills_pkey", BILLS},
	[TALLIES] = {.name = "tallies"},
	[TALLIES_BY_BACKEND] = {"tallies_by_backend", TALLIES},
	[VOUCHERS] = {.name = "vouchers"},
	[VOUCHERS_BY_CODE] = {"vouchers_pkey", VOUCHERS},
	[LOT_TYPE] = {.name = "lot"},
};

static Oid known_oids[STORE_RELATION_COUNT];

/* DROP and CREATE EXTENSION give every relation a new OID. */
static void
forget_oids(Datum unused, Oid relation)
{
	for (int i = 0; i < STORE_RELATION_COUNT; i++)
	{
		if (relation == InvalidOid || known_oids[i] == relation)
			known_oids[i] = InvalidOid;
	}
}

void
store_init(void)
{
	CacheRegisterRelcacheCallback(forget_oids, (Datum) 0);
}

static void
fail_missing(const char *name)
{
	FAIL(ERRCODE_WRONG_STATE,
		 "Run CREATE EXTENSION instruction, or ALTER EXTENSION instruction UPDATE.",
		 "%s.%s does not exist", PRIVATE_SCHEMA, name);
}

Oid
store_oid(StoreRelation relation)
{
	Oid oid = known_oids[relation];

	if (OidIsValid(oid))
		return oid;
	oid = get_relname_relid(relations[relation].name, get_namespace_oid(PRIVATE_SCHEMA, true));
	if (!OidIsValid(oid))
		fail_missing(relations[relation].name);
	return known_oids[relation] = oid;
}

Relation
store_open(StoreRelation table, LOCKMODE lock)
{
	return table_open(store_oid(table), lock);
}

static void
push_latest_snapshot(void)
{
	CommandCounterIncrement();
	PushCopiedSnapshot(GetTransactionSnapshot());
}

void
store_begin_writes(void)
{
	PreventCommandIfReadOnly("a billing change");
	PreventCommandIfParallelMode("a billing change");
	push_latest_snapshot();
}

void
store_see_latest(void)
{
	PopActiveSnapshot();
	push_latest_snapshot();
}

void
store_see_own_writes(void)
{
	CommandCounterIncrement();
	UpdateActiveSnapshotCommandId();
}

void
store_end_writes(void)
{
	PopActiveSnapshot();
}

static RegProcedure
equality_function(Oid type)
{
	switch (type)
	{
		case INT4OID:
			return F_INT4EQ;
		case INT8OID:
			return F_INT8EQ;
		case UUIDOID:
			return F_UUID_EQ;
		default:
			return F_TEXTEQ;
	}
}

void
lookup_open(Lookup *scan, StoreRelation index, int key_count, LOCKMODE lock)
{
	scan->table = store_open(relations[index].table, lock);
	scan->index = index_open(store_oid(index), lock);
	scan->slot = table_slot_create(scan->table, NULL);
	scan->scan = begin_index_scan(scan->table, scan->index, GetActiveSnapshot(), key_count);
	scan->key_count = key_count;
	for (int i = 0; i < key_count; i++)
		ScanKeyInit(&scan->keys[i], (AttrNumber) (i + 1), BTEqualStrategyNumber,
					equality_function(scan->index->rd_opcintype[i]), (Datum) 0);
}

void
lookup_seek(Lookup *scan, const Datum *keys)
{
	for (int i = 0; i < scan->key_count; i++)
		scan->keys[i].sk_argument = keys[i];
	index_rescan(scan->scan, scan->keys, scan->key_count, NULL, 0);
}

bool
lookup_next(Lookup *scan, ScanDirection direction)
{
	return index_getnext_slot(scan->scan, direction, scan->slot);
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
lookup_close(Lookup *scan)
{
	ExecDropSingleTupleTableSlot(scan->slot);
	index_endscan(scan->scan);
	index_close(scan->index, NoLock);
	table_close(scan->table, NoLock);
}

/* Adds rows to a table and its indexes. Triggers and CHECK constraints do not run. */
typedef struct Inserter
{
	Relation table;
	EState *estate;
	ResultRelInfo *info;
} Inserter;

static void
inserter_open(Inserter *inserter, Relation table)
{
	inserter->table = table;
	inserter->estate = CreateExecutorState();

	MemoryContext outer = MemoryContextSwitchTo(inserter->estate->es_query_cxt);

	inserter->info = makeNode(ResultRelInfo);
	InitResultRelInfo(inserter->info, table, 0, NULL, 0);
	ExecOpenIndices(inserter->info, false);
	MemoryContextSwitchTo(outer);
}

static void
inserter_close(Inserter *inserter)
{
	ExecCloseIndices(inserter->info);
	FreeExecutorState(inserter->estate);
}

static TupleTableSlot *
slot_holding(Relation table, HeapTuple tuple)
{
	return ExecStoreHeapTuple(
		tuple, MakeSingleTupleTableSlot(RelationGetDescr(table), &TTSOpsHeapTuple), false);
}

TupleDesc
store_columns(Relation table, int count)
{
	if (RelationGetNumberOfAttributes(table) != count)
		FAIL(ERRCODE_WRONG_STATE,
			 "Run ALTER EXTENSION instruction UPDATE, and add no columns to private tables.",
			 "table %s does not match the loaded library", RelationGetRelationName(table));
	return RelationGetDescr(table);
}

void
store_insert_rows(Relation table, HeapTuple *rows, int count)
{
	TupleTableSlot **slots = palloc(count * sizeof(void *));
	Inserter inserter;

	for (int i = 0; i < count; i++)
		slots[i] = slot_holding(table, rows[i]);
	inserter_open(&inserter, table);
	if (count == 1)
		simple_table_tuple_insert(table, slots[0]);
	else
		table_multi_insert(table, slots, count, GetCurrentCommandId(true), 0, NULL);
	for (int i = 0; i < count; i++)
	{
		insert_index_entries(inserter.info, slots[i], inserter.estate, (bool *) NULL, 0);
		ExecDropSingleTupleTableSlot(slots[i]);
	}
	inserter_close(&inserter);
}

void
store_insert(Relation table, const Datum *values, const bool *nulls, int count)
{
	HeapTuple row = heap_form_tuple(store_columns(table, count), (Datum *) values, (bool *) nulls);

	store_insert_rows(table, &row, 1);
}

TM_Result
store_update(Relation table, ItemPointer row, HeapTuple replacement, bool wait)
{
	TupleTableSlot *slot = slot_holding(table, replacement);
	TM_FailureData failure;
	LockTupleMode mode;
	UpdateIndexes update_indexes;
	TM_Result result =
		table_tuple_update(table, row, slot, GetCurrentCommandId(true), GetActiveSnapshot(),
						   InvalidSnapshot, wait, &failure, &mode, &update_indexes);

	if (result == TM_Ok)
		*row = slot->tts_tid;
	if (result == TM_Ok && update_indexes)
	{
		Inserter inserter;

		inserter_open(&inserter, table);
		insert_index_entries(inserter.info, slot, inserter.estate, (bool *) NULL, update_indexes);
		inserter_close(&inserter);
	}
	ExecDropSingleTupleTableSlot(slot);
	return result;
}

/* By name and schema alone: the caller's search_path and privileges play no part. */
static Oid
private_function(const char *name)
{
	Oid schema = get_namespace_oid(PRIVATE_SCHEMA, true);
	CatCList *candidates = SearchSysCacheList1(PROCNAMEARGSNSP, CStringGetDatum(name));
	Oid found = InvalidOid;

	for (int i = 0; i < candidates->n_members; i++)
	{
		Form_pg_proc candidate = (Form_pg_proc) GETSTRUCT(&candidates->members[i]->tuple);

		if (candidate->pronamespace == schema)
			found = candidate->oid;
	}
	ReleaseSysCacheList(candidates);
	if (!OidIsValid(found))
		fail_missing(name);
	return found;
}

Datum
call_private(const char *name, int arg_count, const Datum *args)
{
	LOCAL_FCINFO(call, FUNC_MAX_ARGS);
	FmgrInfo function;

	fmgr_info(private_function(name), &function);
	InitFunctionCallInfoData(*call, &function, (short) arg_count, DEFAULT_COLLATION_OID, NULL,
							 NULL);
	for (int i = 0; i < arg_count; i++)
		call->args[i] = (NullableDatum){args[i], false};

	Datum result = FunctionCallInvoke(call);

	return call->isnull ? (Datum) 0 : result;
}
