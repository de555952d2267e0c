/* Prices a metered line by its customer's usage. */
#ifndef INSTRUCTION_METERING_H
#define INSTRUCTION_METERING_H

#include "engine/bill.h"
#include "engine/price_list.h"

typedef struct Reading
{
	Tariff tariff;
	int64 used; /* the month's units before the line's */
	int64 cost;
} Reading;

/* The bill needs its terms and its month. Runs no SQL, so the catalog stays valid. */
extern Reading meter_read(const Bill *bill, const Line *line, UsageTiers tiers);

/* Marks the line as metered, and prices it unless it is exempt or negotiated. */
extern void meter_line(Bill *bill, Line *line, UsageTiers tiers);

#endif
