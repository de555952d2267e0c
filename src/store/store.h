/* Direct access to the private tables on the hot path. Callers check access first. */
#ifndef INSTRUCTION_STORE_H
#define INSTRUCTION_STORE_H

#include "access/genam.h"
#include "access/tableam.h"
#include "datatype/timestamp.h"
#include "nodes/execnodes.h"

#include "base/compat.h"

#define PRIVATE_SCHEMA "instruction_private"
#define PUBLIC_SCHEMA "instruction"

typedef enum StoreRelation
{
	CATALOG_VERSIONS,
	SETTINGS,
	CURRENCIES,
	BUSINESS_TYPES,
	PLANS,
	ITEMS,
	VOLUME_TIERS,
	USAGE_TIERS,
	PRICE_SCHEDULE,
	GRANTS,
	LIVE_MARKS,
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
	ENTRIES_BY_ID,
	ENTRIES_BY_TIME,
	ENTRIES_BY_REFERENCE,
	ENTRIES_BY_CUSTOMER_KIND,
	ALL_ENTRIES_BY_TIME,
	ALL_ENTRIES_BY_KIND,
	BILLS,
	BILLS_BY_DIGEST,
	TALLIES,
	TALLIES_BY_BACKEND,
	VOUCHERS,
	VOUCHERS_BY_CODE,
	VOUCHER_VALUES,
	VOUCHER_VALUES_BY_CODE,
	DRAWS,
	DRAWS_BY_ID,
	DRAWS_BY_REFERENCE,
	ALL_DRAWS_BY_TIME,
	WAITING_PAYMENTS,
	WAITING_PAYMENTS_BY_ID,
	WAITING_PAYMENTS_BY_REFERENCE,
	USAGE,
	USAGE_BY_MONTH,
	PENDING_USAGE,
	PENDING_USAGE_BY_MONTH,
	HOLDS,
	HOLDS_BY_ID,
	HOLDS_BY_COUPON,
	HOLDS_BY_CUSTOMER,
	REFUNDS,
	REFUNDS_BY_CHARGE,
	REFUNDS_WITHHOLDING,
	ADJUSTMENTS,
	COLLECTIONS,
	RECENT_REFUNDS,
	PAYEE_DEBTS,
	REVERSALS,
	WRITE_OFFS,
	WRITE_OFFS_BY_CUSTOMER,
	EVENTS,
	EVENTS_BY_CUSTOMER,
	QUOTES,
	QUOTES_BY_ID,
	QUOTE_USES,
	QUOTE_USES_BY_QUOTE,
	COUPON_USES,
	COUPON_USES_BY_ENTRY,
	COUPON_RETURNS,
	COUPON_ATTEMPTS,
	LOCKS,
	AUDIT,
	PERIODS,
	DRAFT_SPANS,
	FOLLOWERS,
	FOLLOWERS_BY_TENANT,
	FEED,
	FEED_BY_TIME,
	FEED_STARTS,
	FEED_STARTS_BY_TIME,
	LOT_TYPE,
	STORE_RELATION_COUNT
} StoreRelation;

/* Each scope includes the one before it. */
typedef enum WriteScope
{
	WRITES_OF_NO_CALL,
	WRITES_OF_A_CHARGE,
	WRITES_OF_A_DRAW,
	WRITES_OF_A_PAYMENT,
	WRITES_OF_ANY_CALL
} WriteScope;

#define MAX_SCAN_KEYS 4

/* An equality scan on the leading columns of an index, under the active snapshot. */
typedef struct Lookup
{
	Relation table;
	Relation index;
	IndexScanDesc scan;
	TupleTableSlot *slot;
	MemoryContext memory; /* that it was opened in, since a B-tree scan allocates as it goes */
	LOCKMODE lock;
	int key_count;
	ScanKeyData keys[MAX_SCAN_KEYS];
} Lookup;

extern void store_init(void);
extern Oid store_oid(StoreRelation relation);
extern const char *store_name(StoreRelation relation);
extern StoreRelation store_table_of(StoreRelation index);

/* Whether it is one of the extension's partial indexes. */
extern bool store_owns_index(Oid index);

/* Close it with NoLock: the lock stays until the transaction ends. */
extern Relation store_open(StoreRelation table, LOCKMODE lock);

extern void store_fail_outdated(Relation table);

/* Guards the code that addresses columns by position. */
extern TupleDesc store_columns(Relation table, int count);

/*
 * Takes the tables' write locks, which must come before any read of them. REINDEX would otherwise
 * deadlock with the call, and pg_repack could swap in rows that its snapshot cannot see.
 */
extern void store_lock_tables(WriteScope scope);

/* The same for one table. */
extern void store_lock_table(StoreRelation table);

/*
 * Locks the tables, and pushes a new snapshot. As in a volatile function, the work then sees what
 * the calling statement has done so far.
 */
extern void store_begin_writes(WriteScope scope);

/* After waiting for a lock: sees what its last holder committed, if the isolation level allows. */
extern void store_see_latest(void);

/* Makes this command's writes visible to the open look-ups. */
extern void store_see_own_writes(void);

extern void store_end_writes(void);

/* Needs an active snapshot. The table stays locked until the transaction ends. */
extern void lookup_open(Lookup *scan, StoreRelation index, int key_count, LOCKMODE lock);

/*
 * Also finds what open transactions have inserted or are deleting, as a unique check does. For each
 * row, `snapshot->xmin` is valid if another transaction has yet to commit it: see
 * HeapTupleSatisfiesDirty in heapam_visibility.c.
 */
extern void lookup_open_dirty(Lookup *scan, StoreRelation index, int key_count, LOCKMODE lock,
							  SnapshotData *snapshot);

extern void lookup_seek(Lookup *scan, const Datum *keys);

/* For an index on an owner and a time, opened with three keys. The owner may be null. */
extern void lookup_seek_times(Lookup *scan, NullableDatum owner, TimestampTz after,
							  TimestampTz upto);

/* The same with no earliest time, opened with two keys. */
extern void lookup_seek_upto(Lookup *scan, int64 owner, TimestampTz upto);

extern bool lookup_next(Lookup *scan, ScanDirection direction);

/* Steps forwards, unless `rows_left` runs out first. Rows that it cannot see count too. */
extern bool lookup_next_within(Lookup *scan, int *rows_left);

/* Seeks, and steps to the first match. */
extern bool lookup_find(Lookup *scan, const Datum *keys);

/* A NOT NULL column of the current row, counted from 0. */
extern Datum lookup_column(Lookup *scan, int column);

/*
 * Locks the current row. If another transaction has updated it, the scan moves to the newest
 * version, or under a fixed snapshot fails with 40001.
 */
extern void lookup_lock(Lookup *scan, LockTupleMode mode);

extern void lookup_close(Lookup *scan);

/* Hands a rare step to a private SECURITY DEFINER function. A null result comes back as 0. */
extern Datum call_private(const char *name, int arg_count, const Datum *args);

#endif
