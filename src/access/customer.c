/* Reads one customer, with the terms that adjust its prices. */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/table.h"
#include "common/hashfn.h"
#include "miscadmin.h"
#include "storage/lock.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"
#include "utils/timestamp.h"

#include "access/customer.h"
#include "access/customer_row.h"
#include "base/errors.h"
#include "store/remembered.h"
#include "store/row_lock.h"

#define REMEMBERED_PLACES 65536

enum
{
	SUBSCRIPTION_STARTS_AT = 2,
	SUBSCRIPTION_ENDS_AT,
	SUBSCRIPTION_PLAN
};

/* Points into the customer's own copy of the row, so it outlives the scan. */
static Text
text_column(const Customer *customer, TupleTableSlot *slot, int column)
{
	if (slot->tts_isnull[column])
		return NO_TEXT;

	const char *stored = DatumGetPointer(slot->tts_values[column]);
	const char *page_row = (const char *) ((HeapTupleTableSlot *) slot)->tuple->t_data;

	return text_from_datum(
		PointerGetDatum((const char *) customer->row->t_data + (stored - page_row)));
}

static int64
amount_column(const TupleTableSlot *slot, int column, int64 otherwise)
{
	return slot->tts_isnull[column] ? otherwise : DatumGetInt64(slot->tts_values[column]);
}

static void
read_row(Customer *customer, TupleTableSlot *slot)
{
	slot_getsomeattrs(slot, CUSTOMER_COLUMNS);
	customer->row = ExecCopySlotHeapTuple(slot);
	customer->id = DatumGetInt64(slot->tts_values[CUSTOMER_ID]);
	customer->alert_below = DatumGetInt64(slot->tts_values[CUSTOMER_ALERT_BELOW]);
	customer->exempt = DatumGetBool(slot->tts_values[CUSTOMER_EXEMPT]);
	customer->has_own_prices = DatumGetBool(slot->tts_values[CUSTOMER_HAS_OWN_PRICES]);
	customer->has_subscribed = DatumGetBool(slot->tts_values[CUSTOMER_HAS_SUBSCRIBED]);
	customer->credit_limit = amount_column(slot, CUSTOMER_CREDIT_LIMIT, 0);
	customer->per_day = amount_column(slot, CUSTOMER_PER_DAY, NO_CAP);
	customer->per_month = amount_column(slot, CUSTOMER_PER_MONTH, NO_CAP);
	customer->is_frozen = DatumGetBool(slot->tts_values[CUSTOMER_FROZEN]);
	customer->is_tax_exempt = !slot->tts_isnull[CUSTOMER_TAX_EXEMPT] &&
							  DatumGetBool(slot->tts_values[CUSTOMER_TAX_EXEMPT]);
	customer->user_id = text_column(customer, slot, CUSTOMER_USER_ID);
	customer->currency = text_column(customer, slot, CUSTOMER_CURRENCY);
	customer->business_type = text_column(customer, slot, CUSTOMER_BUSINESS_TYPE);
	customer->tenant = text_column(customer, slot, CUSTOMER_TENANT);
}

static bool
find(Customer *customer, StoreRelation index, Datum key)
{
	Lookup scan;

	lookup_open(&scan, index, 1, AccessShareLock);
	store_columns(scan.table, CUSTOMER_COLUMNS);

	bool found = lookup_find(&scan, &key);

	if (found)
		read_row(customer, scan.slot);
	lookup_close(&scan);
	return found;
}

static bool
find_at(Customer *customer, ItemPointer place, Text user_id)
{
	if (!ItemPointerIsValid(place))
		return false;

	Relation customers = store_open(CUSTOMERS, AccessShareLock);
	TupleTableSlot *row = table_slot_create(customers, NULL);
	bool found = fetch_remembered_row(customers, place, GetActiveSnapshot(), row);

	store_columns(customers, CUSTOMER_COLUMNS);
	if (found)
		read_row(customer, row);
	ExecDropSingleTupleTableSlot(row);
	table_close(customers, NoLock);
	return found && text_equal(customer->user_id, user_id);
}

/* A customer's row seldom moves, so the place where it was last found spares the index. */
bool
customer_by_user(Customer *customer, Text user_id)
{
	static ItemPointerData places[REMEMBERED_PLACES];
	ItemPointer place =
		&places[hash_bytes((const uint8 *) user_id.data, user_id.len) % REMEMBERED_PLACES];

	if (find_at(customer, place, user_id))
		return true;
	if (!find(customer, CUSTOMERS_BY_USER, text_to_datum(user_id)))
		return false;
	*place = customer->row->t_self;
	return true;
}

void
customer_by_id(Customer *customer, int64 id)
{
	if (!find(customer, CUSTOMERS_BY_ID, Int64GetDatum(id)))
		elog(ERROR, "customer " INT64_FORMAT " is missing", id);
}

/*
 * The first to wait for a row holds this lock meanwhile: see README.tuplock in PostgreSQL's source.
 * Only fairness depends on that.
 */
static bool
is_awaited(const Customer *customer)
{
	const ItemPointerData *place = &customer->row->t_self;
	LOCKTAG row;

	SET_LOCKTAG_TUPLE(row, MyDatabaseId, store_oid(CUSTOMERS), ItemPointerGetBlockNumber(place),
					  ItemPointerGetOffsetNumber(place));
	if (LockAcquire(&row, ExclusiveLock, false, true) == LOCKACQUIRE_NOT_AVAIL)
		return true;
	LockRelease(&row, ExclusiveLock, false);
	return false;
}

TM_Result
customer_lock(const Customer *customer, LockTupleMode mode, LockWaitPolicy policy)
{
	if (policy == LockWaitSkip && is_awaited(customer))
		return TM_WouldBlock;

	Relation customers = store_open(CUSTOMERS, RowExclusiveLock);
	TM_Result result = store_lock_row(customers, customer->row->t_self, mode, policy,
									  TUPLE_LOCK_FLAG_LOCK_UPDATE_IN_PROGRESS);

	table_close(customers, NoLock);
	return result;
}

void
customer_fail_unknown(Text user_id)
{
	FAIL(ERRCODE_UNKNOWN_THING, "Register the customer with instruction_register().",
		 "unknown customer \"%.*s\"", TEXT_ARGS(text_clip(user_id)));
}

bool
is_system_user(Text user_id)
{
	return text_equal(text_split(&user_id, ':'), TEXT("system"));
}

Text
customer_plan(const Customer *customer)
{
	Text plan = NO_TEXT;
	Lookup scan;

	if (!customer->has_subscribed)
		return plan;

	TimestampTz now = GetCurrentTimestamp();

	lookup_open(&scan, SUBSCRIPTIONS_BY_CUSTOMER, 1, AccessShareLock);
	lookup_seek(&scan, (Datum[]){Int64GetDatum(customer->id)});
	while (plan.data == NULL && lookup_next(&scan, BackwardScanDirection))
	{
		if (DatumGetTimestampTz(lookup_column(&scan, SUBSCRIPTION_STARTS_AT)) <= now &&
			now < DatumGetTimestampTz(lookup_column(&scan, SUBSCRIPTION_ENDS_AT)))
			plan = text_copy(text_from_datum(lookup_column(&scan, SUBSCRIPTION_PLAN)));
	}
	lookup_close(&scan);
	return plan;
}

Datum
customer_to_datum(const Customer *customer)
{
	Relation customers = store_open(CUSTOMERS, AccessShareLock);
	Datum row = heap_copy_tuple_as_datum(customer->row, RelationGetDescr(customers));

	table_close(customers, NoLock);
	return row;
}
