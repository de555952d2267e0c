/* The backend's copy of the settings and catalog, as the active snapshot sees them. */
#ifndef INSTRUCTION_CATALOG_H
#define INSTRUCTION_CATALOG_H

#include "datatype/timestamp.h"
#include "nodes/pg_list.h"

#include "base/json_read.h"
#include "base/money.h"

typedef struct Rate
{
	Text code;
	int32 rate;
} Rate;

typedef struct Rates
{
	int count;
	Rate *rates;
} Rates;

/* Valid until the next catalog_get, which any call into SQL may make. */
typedef struct Catalog
{
	MemoryContext memory;
	uint64 number; /* differs for every catalog that this backend loads */
	Text default_currency;
	Text time_zone;
	Text value_path;
	TimestampTz closed_until; /* the first instant of the open books */
	Oid owner;
	bool is_live; /* marked as in use, so that no dump is loaded over it */
	Json currencies;
	Json redact_paths;
	Json grants;
	Json tax_rates;	   /* by item id; null if nothing is taxed */
	Rates multipliers; /* by active business type */
	Rates plan_discounts;
	List *price_lists;
} Catalog;

/* Needs an active snapshot. Runs SQL, and frees the last catalog, when that has changed. */
extern Catalog *catalog_get(void);

extern void catalog_require_set_up(const Catalog *catalog);

/* Raises IN003 for an unknown code. */
extern Currency catalog_currency(const Catalog *catalog, Text code);

/* In millionths, and 0 for an item with no tax. */
extern int32 catalog_tax_rate(const Catalog *catalog, int32 item_id);

extern int32 catalog_rate(Rates rates, Text code, int32 otherwise);

/* Copies a source function's document into `memory`, and frees all else that the call used. */
extern Json catalog_load(MemoryContext memory, const char *source, int arg_count,
						 const Datum *args);

#endif
