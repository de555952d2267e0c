/* Reads one customer, with the terms that adjust its prices. */
#ifndef INSTRUCTION_CUSTOMER_H
#define INSTRUCTION_CUSTOMER_H

#include "access/htup.h"
#include "access/tableam.h"

#include "base/text.h"

#define NO_CAP (-1)

typedef struct Customer
{
	int64 id;
	int64 alert_below; /* 0 never fires */
	int64 credit_limit;
	int64 per_day; /* these two may be NO_CAP */
	int64 per_month;
	bool is_frozen;
	bool exempt; /* from fees */
	bool is_tax_exempt;
	bool has_own_prices;
	bool has_subscribed;
	Text user_id;
	Text currency;
	Text business_type;
	Text tenant;
	HeapTuple row;
} Customer;

static inline bool
customer_has_caps(const Customer *customer)
{
	return customer->per_day != NO_CAP || customer->per_month != NO_CAP;
}

/* False if unregistered. Checks no access, and locks no wallet. */
extern bool customer_by_user(Customer *customer, Text user_id);

/* The customer must exist. Checks no access, and locks no wallet. */
extern void customer_by_id(Customer *customer, int64 id);

/* Locks the row that was read. Gives TM_Ok, TM_WouldBlock, or else how it has changed. */
extern TM_Result customer_lock(const Customer *customer, LockTupleMode mode, LockWaitPolicy policy);

extern void customer_fail_unknown(Text user_id);

/* As its namesake in SQL. */
extern bool is_system_user(Text user_id);

/* The code of the plan in force by the clock, if any. */
extern Text customer_plan(const Customer *customer);

/* Needs the row, which a remembered customer lacks. */
extern Datum customer_to_datum(const Customer *customer);

#endif
