/* Promotional credit: amounts by expiry time, soonest first. */
#ifndef INSTRUCTION_LOTS_H
#define INSTRUCTION_LOTS_H

#include "datatype/timestamp.h"

typedef struct Lot
{
	TimestampTz expires_at;
	int64 amount;
} Lot;

typedef struct Lots
{
	int count;
	Lot *lots;
} Lots;

/* An empty list is stored as null. */
extern Lots lots_from_column(Datum array, bool is_null);
extern void lots_to_column(Lots lots, Datum *array, bool *is_null);

/* Adds two lists. Lots that expire together become one, and empty ones go. */
extern Lots lots_merge(Lots a, Lots b);

extern Lots lots_negated(Lots lots);

/* The change that spends up to `amount` from the front of the list. */
extern Lots lots_take(Lots available, int64 amount);

extern int64 lots_total(Lots lots, TimestampTz expiring_by);

#endif
