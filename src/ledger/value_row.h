/* A row of instruction_private.voucher_values: the money in one voucher. */
#ifndef INSTRUCTION_VALUE_ROW_H
#define INSTRUCTION_VALUE_ROW_H

#include "utils/uuid.h"

#include "engine/face_value.h"
#include "store/store.h"

typedef struct VoucherValue
{
	int64 customer_id;
	Datum code;
	pg_uuid_t issue_id;
	pg_uuid_t charge_id;
	FaceValue face;
	int64 remaining;
	int64 returned;
	int64 paid; /* towards its target */
	int64 draws;
	TimestampTz expires_at;
	TimestampTz returns_at;
	bool is_drawn;
	bool is_cancelled;
	bool lacks_terms; /* it was issued before vouchers had a least draw and a target */
} VoucherValue;

/* As accepts_payments() in SQL. */
extern bool value_accepts_payments(const VoucherValue *value);

static inline void
values_open(Lookup *scan, LOCKMODE lock)
{
	lookup_open(scan, VOUCHER_VALUES_BY_CODE, 2, lock);
}

/* Leaves the scan on the row. */
extern bool value_find(Lookup *scan, Datum code, int64 customer_id, VoucherValue *value);

extern HeapTuple value_to_row(Relation table, const VoucherValue *value);

/* Replaces the row that the scan is on. False if another transaction changed it first. */
extern bool value_try_to_replace(Lookup *scan, const VoucherValue *value);

/*
 * For a voucher that is about to be replaced. Waits for a payment that took it just before it
 * expired, and leaves the scan on the row that the payment wrote.
 */
extern void value_await_payment(Lookup *scan);

/* False if the code has never been funded. Takes no row lock. */
extern bool value_read(Text code, int64 customer_id, VoucherValue *value);

#endif
