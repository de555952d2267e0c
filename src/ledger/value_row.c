/* A row of instruction_private.voucher_values: the money in one voucher. */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/xact.h"
#include "miscadmin.h"
#include "utils/timestamp.h"

#include "base/errors.h"
#include "ledger/value_row.h"
#include "store/write.h"

enum
{
	VALUE_CUSTOMER_ID,
	VALUE_ISSUE_ID,
	VALUE_CHARGE_ID,
	VALUE_AMOUNT,
	VALUE_REMAINING,
	VALUE_RETURNED,
	VALUE_DRAWS,
	VALUE_MAX_DRAWS,
	VALUE_EXPIRES_AT,
	VALUE_RETURNS_AT,
	VALUE_IS_OPEN_SLICED,
	VALUE_IS_DRAWN,
	VALUE_IS_CANCELLED,
	VALUE_CODE,
	VALUE_LEAST_DRAW,
	VALUE_TARGET,
	VALUE_PAID,
	VALUE_COLUMNS
};

static int64
number_or_zero(const Lookup *scan, int column)
{
	return scan->slot->tts_isnull[column] ? 0 : DatumGetInt64(scan->slot->tts_values[column]);
}

bool
value_find(Lookup *scan, Datum code, int64 customer_id, VoucherValue *value)
{
	CHECK_FOR_INTERRUPTS();
	if (!lookup_find(scan, (Datum[]){code, Int64GetDatum(customer_id)}))
		return false;
	store_columns(scan->table, VALUE_COLUMNS);
	slot_getallattrs(scan->slot);

	const Datum *row = scan->slot->tts_values;

	*value = (VoucherValue){
		.customer_id = customer_id,
		.code = code,
		.issue_id = *DatumGetUUIDP(row[VALUE_ISSUE_ID]),
		.charge_id = *DatumGetUUIDP(row[VALUE_CHARGE_ID]),
		.face = {DatumGetInt64(row[VALUE_AMOUNT]),
				 {DatumGetInt64(row[VALUE_MAX_DRAWS]), DatumGetBool(row[VALUE_IS_OPEN_SLICED])},
				 number_or_zero(scan, VALUE_LEAST_DRAW),
				 number_or_zero(scan, VALUE_TARGET)},
		.paid = number_or_zero(scan, VALUE_PAID),
		.remaining = DatumGetInt64(row[VALUE_REMAINING]),
		.returned = DatumGetInt64(row[VALUE_RETURNED]),
		.draws = DatumGetInt64(row[VALUE_DRAWS]),
		.expires_at = DatumGetTimestampTz(row[VALUE_EXPIRES_AT]),
		.returns_at = DatumGetTimestampTz(row[VALUE_RETURNS_AT]),
		.is_drawn = DatumGetBool(row[VALUE_IS_DRAWN]),
		.is_cancelled = DatumGetBool(row[VALUE_IS_CANCELLED]),
		.lacks_terms = scan->slot->tts_isnull[VALUE_LEAST_DRAW],
	};
	return true;
}

bool
value_accepts_payments(const VoucherValue *value)
{
	return value->paid < value->face.target && !value->is_cancelled &&
		   value->expires_at > GetCurrentTimestamp();
}

HeapTuple
value_to_row(Relation table, const VoucherValue *value)
{
	Datum row[VALUE_COLUMNS] = {
		[VALUE_CUSTOMER_ID] = Int64GetDatum(value->customer_id),
		[VALUE_ISSUE_ID] = UUIDPGetDatum(&value->issue_id),
		[VALUE_CHARGE_ID] = UUIDPGetDatum(&value->charge_id),
		[VALUE_AMOUNT] = Int64GetDatum(value->face.amount),
		[VALUE_REMAINING] = Int64GetDatum(value->remaining),
		[VALUE_RETURNED] = Int64GetDatum(value->returned),
		[VALUE_DRAWS] = Int64GetDatum(value->draws),
		[VALUE_MAX_DRAWS] = Int64GetDatum(value->face.slices.count),
		[VALUE_EXPIRES_AT] = TimestampTzGetDatum(value->expires_at),
		[VALUE_RETURNS_AT] = TimestampTzGetDatum(value->returns_at),
		[VALUE_IS_OPEN_SLICED] = BoolGetDatum(value->face.slices.is_open),
		[VALUE_IS_DRAWN] = BoolGetDatum(value->is_drawn),
		[VALUE_IS_CANCELLED] = BoolGetDatum(value->is_cancelled),
		[VALUE_CODE] = value->code,
		[VALUE_LEAST_DRAW] = Int64GetDatum(value->face.least_draw),
		[VALUE_TARGET] = Int64GetDatum(value->face.target),
		[VALUE_PAID] = Int64GetDatum(value->paid),
	};
	bool nulls[VALUE_COLUMNS] = {[VALUE_LEAST_DRAW] = value->lacks_terms,
								 [VALUE_TARGET] = value->face.target == 0,
								 [VALUE_PAID] = value->face.target == 0};

	return heap_form_tuple(store_columns(table, VALUE_COLUMNS), row, nulls);
}

bool
value_try_to_replace(Lookup *scan, const VoucherValue *value)
{
	ItemPointerData place = scan->slot->tts_tid;
	TM_Result result = store_update(scan->table, &place, value_to_row(scan->table, value), true);

	if (result != TM_Ok && IsolationUsesXactSnapshot())
		fail_serialization();
	return result == TM_Ok;
}

void
value_await_payment(Lookup *scan)
{
	if (number_or_zero(scan, VALUE_PAID) < number_or_zero(scan, VALUE_TARGET))
		lookup_lock(scan, LockTupleNoKeyExclusive);
}

bool
value_read(Text code, int64 customer_id, VoucherValue *value)
{
	Lookup scan;

	values_open(&scan, AccessShareLock);

	bool exists = value_find(&scan, text_to_datum(code), customer_id, value);

	lookup_close(&scan);
	return exists;
}
