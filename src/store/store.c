/*
 * Direct access to the private tables on the hot path. A charge touches six
 * tables, and starting the executor for each would cost more than the work.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/table.h"
#include "access/xact.h"
#include "catalog/namespace.h"
#include "catalog/pg_collation.h"
#include "catalog/pg_proc.h"
#include "miscadmin.h"
#include "storage/lmgr.h"
#include "utils/catcache.h"
#include "utils/inval.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"
#include "utils/syscache.h"

#include "base/errors.h"
#include "store/store.h"

static const struct
{
	const char *name;
	StoreRelation table; /* of an index */
	WriteScope written_by;
	bool is_public;
	bool is_partial;
} relations[STORE_RELATION_COUNT] = {
	[CATALOG_VERSIONS] = {.name = "catalog_versions"},
	[SETTINGS] = {.name = "settings", .is_public = true},
	[CURRENCIES] = {.name = "currencies", .is_public = true},
	[BUSINESS_TYPES] = {.name = "business_types", .is_public = true},
	[PLANS] = {.name = "plans", .is_public = true},
	[ITEMS] = {.name = "items", .is_public = true},
	[VOLUME_TIERS] = {.name = "volume_tiers", .is_public = true},
	[USAGE_TIERS] = {.name = "usage_tiers", .is_public = true},
	[PRICE_SCHEDULE] = {.name = "price_schedule"},
	[GRANTS] = {.name = "grants"},
	[LIVE_MARKS] = {.name = "live_marks"},
	[CUSTOMERS] = {.name = "customers", .written_by = WRITES_OF_A_CHARGE},
	[CUSTOMERS_BY_ID] = {.name = "customers_pkey", .table = CUSTOMERS},
	[CUSTOMERS_BY_USER] = {.name = "customers_by_user", .table = CUSTOMERS},
	[CUSTOMER_PRICES] = {.name = "customer_prices", .written_by = WRITES_OF_ANY_CALL},
	[CUSTOMER_PRICES_BY_ITEM] = {.name = "customer_prices_pkey", .table = CUSTOMER_PRICES},
	[SUBSCRIPTIONS] = {.name = "subscriptions", .written_by = WRITES_OF_ANY_CALL},
	[SUBSCRIPTIONS_BY_CUSTOMER] = {.name = "subscriptions_pkey", .table = SUBSCRIPTIONS},
	[AGENDA] = {.name = "agenda", .written_by = WRITES_OF_A_CHARGE},
	[AGENDA_BY_CUSTOMER] = {.name = "agenda_pkey", .table = AGENDA},
	[ENTRIES] = {.name = "entries", .written_by = WRITES_OF_A_CHARGE},
	[ENTRIES_BY_ID] = {.name = "entries_pkey", .table = ENTRIES},
	[ENTRIES_BY_TIME] = {.name = "entries_by_time", .table = ENTRIES},
	[ENTRIES_BY_REFERENCE] = {.name = "entries_by_reference", .table = ENTRIES},
	[ENTRIES_BY_CUSTOMER_KIND] = {.name = "entries_by_customer_kind",
								  .table = ENTRIES,
								  .is_partial = true},
	[ALL_ENTRIES_BY_TIME] = {.name = "all_entries_by_time", .table = ENTRIES, .is_partial = true},
	[ALL_ENTRIES_BY_KIND] = {.name = "all_entries_by_kind", .table = ENTRIES, .is_partial = true},
	[BILLS] = {.name = "bills", .written_by = WRITES_OF_A_CHARGE},
	[BILLS_BY_DIGEST] = {.name = "bills_pkey", .table = BILLS},
	[TALLIES] = {.name = "tallies", .written_by = WRITES_OF_A_CHARGE},
	[TALLIES_BY_BACKEND] = {.name = "tallies_by_backend", .table = TALLIES},
	[VOUCHERS] = {.name = "vouchers", .written_by = WRITES_OF_A_CHARGE},
	[VOUCHERS_BY_CODE] = {.name = "vouchers_pkey", .table = VOUCHERS},
	[VOUCHER_VALUES] = {.name = "voucher_values", .written_by = WRITES_OF_A_DRAW},
	[VOUCHER_VALUES_BY_CODE] = {.name = "voucher_values_pkey", .table = VOUCHER_VALUES},
	[DRAWS] = {.name = "draws", .written_by = WRITES_OF_A_DRAW},
	[DRAWS_BY_ID] = {.name = "draws_pkey", .table = DRAWS},
	[DRAWS_BY_REFERENCE] = {.name = "draws_by_reference", .table = DRAWS},
	[ALL_DRAWS_BY_TIME] = {.name = "all_draws_by_time", .table = DRAWS, .is_partial = true},
	[WAITING_PAYMENTS] = {.name = "waiting_payments", .written_by = WRITES_OF_A_PAYMENT},
	[WAITING_PAYMENTS_BY_ID] = {.name = "waiting_payments_pkey", .table = WAITING_PAYMENTS},
	[WAITING_PAYMENTS_BY_REFERENCE] = {.name = "waiting_payments_by_reference",
									   .table = WAITING_PAYMENTS},
	[USAGE] = {.name = "usage", .written_by = WRITES_OF_A_CHARGE},
	[USAGE_BY_MONTH] = {.name = "usage_pkey", .table = USAGE},
	[PENDING_USAGE] = {.name = "pending_usage", .written_by = WRITES_OF_ANY_CALL},
	[PENDING_USAGE_BY_MONTH] = {.name = "pending_usage_pkey", .table = PENDING_USAGE},
	[HOLDS] = {.name = "holds", .written_by = WRITES_OF_ANY_CALL},
	[HOLDS_BY_ID] = {.name = "holds_pkey", .table = HOLDS},
	[HOLDS_BY_COUPON] = {.name = "holds_by_coupon", .table = HOLDS, .is_partial = true},
	[HOLDS_BY_CUSTOMER] = {.name = "holds_by_customer", .table = HOLDS},
	[REFUNDS] = {.name = "refunds", .written_by = WRITES_OF_ANY_CALL},
	[REFUNDS_BY_CHARGE] = {.name = "refunds_by_charge", .table = REFUNDS},
	[REFUNDS_WITHHOLDING] = {.name = "refunds_withholding", .table = REFUNDS, .is_partial = true},
	[ADJUSTMENTS] = {.name = "adjustments", .written_by = WRITES_OF_ANY_CALL},
	[COLLECTIONS] = {.name = "collections", .written_by = WRITES_OF_ANY_CALL},
	[RECENT_REFUNDS] = {.name = "recent_refunds", .written_by = WRITES_OF_ANY_CALL},
	[PAYEE_DEBTS] = {.name = "payee_debts", .written_by = WRITES_OF_ANY_CALL},
	[REVERSALS] = {.name = "reversals", .written_by = WRITES_OF_ANY_CALL},
	[WRITE_OFFS] = {.name = "write_offs", .written_by = WRITES_OF_A_PAYMENT},
	[WRITE_OFFS_BY_CUSTOMER] = {.name = "write_offs_by_customer", .table = WRITE_OFFS},
	[EVENTS] = {.name = "events", .written_by = WRITES_OF_ANY_CALL},
	[EVENTS_BY_CUSTOMER] = {.name = "events_by_customer", .table = EVENTS},
	[QUOTES] = {.name = "quotes", .written_by = WRITES_OF_ANY_CALL},
	[QUOTES_BY_ID] = {.name = "quotes_pkey", .table = QUOTES},
	[QUOTE_USES] = {.name = "quote_uses", .written_by = WRITES_OF_ANY_CALL},
	[QUOTE_USES_BY_QUOTE] = {.name = "quote_uses_pkey", .table = QUOTE_USES},
	[COUPON_USES] = {.name = "coupon_uses", .written_by = WRITES_OF_ANY_CALL},
	[COUPON_USES_BY_ENTRY] = {.name = "coupon_uses_pkey", .table = COUPON_USES},
	[COUPON_RETURNS] = {.name = "coupon_returns", .written_by = WRITES_OF_ANY_CALL},
	[COUPON_ATTEMPTS] = {.name = "coupon_attempts", .written_by = WRITES_OF_ANY_CALL},
	[LOCKS] = {.name = "locks", .written_by = WRITES_OF_ANY_CALL},
	[AUDIT] = {.name = "audit", .written_by = WRITES_OF_ANY_CALL},
	[PERIODS] = {.name = "periods"},
	[DRAFT_SPANS] = {.name = "draft_spans"},
	[FOLLOWERS] = {.name = "followers"},
	[FOLLOWERS_BY_TENANT] = {.name = "followers_by_tenant", .table = FOLLOWERS},
	[FEED] = {.name = "feed"},
	[FEED_BY_TIME] = {.name = "feed_pkey", .table = FEED},
	[FEED_STARTS] = {.name = "feed_starts"},
	[FEED_STARTS_BY_TIME] = {.name = "feed_starts_pkey", .table = FEED_STARTS},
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
fail_missing(const char *schema, const char *name)
{
	FAIL(
		ERRCODE_WRONG_STATE, "Run it as a superuser, in this database.",
		"%s.%s does not exist, so CREATE EXTENSION instruction or ALTER EXTENSION instruction UPDATE is due",
		schema, name);
}

static const char *
schema_of(StoreRelation relation)
{
	return relations[relation].is_public ? PUBLIC_SCHEMA : PRIVATE_SCHEMA;
}

static Oid
find_oid(StoreRelation relation)
{
	if (!OidIsValid(known_oids[relation]))
		known_oids[relation] = get_relname_relid(relations[relation].name,
												 get_namespace_oid(schema_of(relation), true));
	return known_oids[relation];
}

Oid
store_oid(StoreRelation relation)
{
	Oid oid = find_oid(relation);

	if (!OidIsValid(oid))
		fail_missing(schema_of(relation), relations[relation].name);
	return oid;
}

bool
store_owns_index(Oid index)
{
	for (StoreRelation each = 0; each < STORE_RELATION_COUNT; each++)
	{
		if (relations[each].is_partial && find_oid(each) == index)
			return true;
	}
	return false;
}

const char *
store_name(StoreRelation relation)
{
	return relations[relation].name;
}

StoreRelation
store_table_of(StoreRelation index)
{
	return relations[index].table;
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

/* A fixed snapshot may be older than the lock, and pg_repack's copy of a table is newer than both.
 */
static void
require_unchanged_since_snapshot(Oid table)
{
	HeapTuple row = SearchSysCache1(RELOID, ObjectIdGetDatum(table));

	if (row == NULL)
		elog(ERROR, "cache lookup failed for relation %u", table);

	TransactionId changed_in = HeapTupleHeaderGetXmin(row->t_data);

	ReleaseSysCache(row);
	if (!TransactionIdIsCurrentTransactionId(changed_in) &&
		XidInMVCCSnapshot(changed_in, GetTransactionSnapshot()))
		fail_serialization();
}

void
store_lock_table(StoreRelation table)
{
	LockRelationOid(store_oid(table), RowExclusiveLock);
	if (IsolationUsesXactSnapshot())
		require_unchanged_since_snapshot(store_oid(table));
}

void
store_lock_tables(WriteScope scope)
{
	PreventCommandIfReadOnly("a billing change");
	PreventCommandIfParallelMode("a billing change");
	for (StoreRelation table = 0; table < STORE_RELATION_COUNT; table++)
	{
		if (relations[table].written_by != WRITES_OF_NO_CALL &&
			relations[table].written_by <= scope)
			store_lock_table(table);
	}
}

void
store_begin_writes(WriteScope scope)
{
	/* Whoever refreshed the view or rebuilt the index would move money without knowing it. */
	if (InSecurityRestrictedOperation())
		fail_restricted();
	store_lock_tables(scope);
	push_latest_snapshot();
}

PG_FUNCTION_INFO_V1(instruction_lock_tables);
Datum
instruction_lock_tables(PG_FUNCTION_ARGS)
{
	store_lock_tables(WRITES_OF_ANY_CALL);
	PG_RETURN_VOID();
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

void
store_fail_outdated(Relation table)
{
	FAIL(ERRCODE_WRONG_STATE,
		 "Run it as a superuser. Do not rename or retype the extension's columns.",
		 "table %s lacks a column, so ALTER EXTENSION instruction UPDATE is due",
		 RelationGetRelationName(table));
}

TupleDesc
store_columns(Relation table, int count)
{
	if (RelationGetNumberOfAttributes(table) < count)
		store_fail_outdated(table);
	if (RelationGetNumberOfAttributes(table) > count)
		FAIL(ERRCODE_WRONG_STATE,
			 "Reconnect after an update, and add no columns to private tables.",
			 "table %s does not match the loaded library", RelationGetRelationName(table));
	return RelationGetDescr(table);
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
		fail_missing(PRIVATE_SCHEMA, name);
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
