/* Direct access to the private tables on the hot path. Callers check access first. */
#ifndef INSTRUCTION_STORE_H
#define INSTRUCTION_STORE_H

#include "access/genam.h"
#include "access/tableam.h"
#include "nodes/execnodes.h"

#include "base/compat.h"

#define PRIVATE_SCHEMA "instruction_private"

typedef enum StoreRelation
{
	CATALOG_VERSIONS,
	CUSTOMERS,
	CUSTOMERS_BY_ID,
	CUSTOMERS_BY_USER,
	CUSTOMER_PRICES,
	CUSTOMER_PRICES_BY_ITEM,
	SUBSCRIPTIONS,
	SUBSCRIPTIONS_BY_CUSTOMER,
	AGENDA,
	AGENDA_BY_CUSTOMER,
	ENTRIES,
	ENTRIES_BY_TIME,
	ENTRIES_BY_REFERENCE,
	BILLS,
	BILLS_BY_DIGEST,
	TALLIES,
	TALLIES_BY_BACKEND,
	VOUCHERS,
	VOUCHERS_BY_CODE,
	LOT_TYPE,
	STORE_RELATION_COUNT
} StoreRelation;

#define MAX_SCAN_KEYS 3

/* An equality scan on the leading columns of an index, under the active snapshot. */
typedef struct Lookup
{
	Relation table;
	Relation index;
	IndexScanDesc scan;
	TupleTableSlot *slot;
	int key_count;
	ScanKeyData keys[MAX_SCAN_KEYS];
} Lookup;

/* Adds rows to a table and its indexes. Triggers and CHECK constraints do not run. */
typedef struct Inserter
{
	Relation table;
	EState *estate;
	ResultRelInfo *info;
} Inserter;

extern void store_init(void);
extern Oid store_oid(StoreRelation relation);
extern Relation store_open(StoreRelation table, LOCKMODE lock);
extern TupleDesc store_columns(Relation table, int count);

extern void store_begin_writes(void);
extern void store_see_latest(void);
extern void store_see_own_writes(void);
extern void store_end_writes(void);

extern void lookup_open(Lookup *scan, StoreRelation index, int key_count, LOCKMODE lock);
extern void lookup_seek(Lookup *scan, const Datum *keys);
extern bool lookup_next(Lookup *scan, ScanDirection direction);
extern bool lookup_find(Lookup *scan, const Datum *keys);
extern Datum lookup_column(Lookup *scan, int column);
extern void lookup_close(Lookup *scan);

extern void inserter_open(Inserter *inserter, Relation table);
extern void inserter_add(Inserter *inserter, TupleTableSlot **slots, int count, bool *clashes);
extern void inserter_close(Inserter *inserter);
extern void store_insert(Relation table, const Datum *values, const bool *nulls, int count);
extern TM_Result store_update(Relation table, ItemPointer row, HeapTuple replacement, bool wait);

extern Datum call_private(const char *name, int arg_count, const Datum *args);

#endif
