/* How many units of a metered item a customer has used in a month. */
#ifndef INSTRUCTION_USAGE_H
#define INSTRUCTION_USAGE_H

#include "engine/bill.h"

/* sql/engine/usage.sql allows no more. */
#define MAX_PENDING_CHECKOUTS 8

typedef struct Usage
{
	int64 units;
	int pending_count;
	int64 pending[MAX_PENDING_CHECKOUTS]; /* the units of each checkout that may yet be paid */
} Usage;

/* The first day of the month that the clock is in, in the installation's zone. */
extern DateADT usage_month_now(void);

/* Takes no lock. It holds only while the wallet is locked. */
extern Usage usage_read(int64 customer_id, int32 item_id, DateADT month);

/* Counts the bill's metered lines in its month. The wallet must be locked. */
extern void usage_add(const Bill *bill);

#endif
