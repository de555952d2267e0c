/* A row of the ledger, instruction_private.entries. */
#ifndef INSTRUCTION_ENTRY_H
#define INSTRUCTION_ENTRY_H

#include "json/write.h"
#include "ledger/lots.h"
#include "store/store.h"

/* sql/ledger/kinds.sql lists every kind, and limits.c says which of them may overdraw. */
#define KIND_CAPTURE TEXT("capture")
#define KIND_CHARGE TEXT("charge")
#define KIND_DRAW TEXT("draw")
#define KIND_DRAW_IN TEXT("draw_in")
#define KIND_ISSUE TEXT("issue")
#define KIND_EXPIRY TEXT("expiry")
#define KIND_PAY_IN TEXT("pay_in")
#define KIND_RECOVERY TEXT("recovery")
#define KIND_REFUND TEXT("refund")
#define KIND_REVERSAL TEXT("reversal")

typedef enum EntryColumn
{
	ENTRY_ID,
	ENTRY_CUSTOMER_ID,
	ENTRY_CREATED_AT,
	ENTRY_AMOUNT,
	ENTRY_BALANCE,
	ENTRY_HELD_CHANGE,
	ENTRY_HELD,
	ENTRY_PROMO,
	ENTRY_PROMO_CHANGE,
	ENTRY_REQUEST,
	ENTRY_BILL_DIGEST,
	ENTRY_KIND,
	ENTRY_REFERENCE,
	ENTRY_CURRENCY,
	ENTRY_ITEM_IDS,
	ENTRY_ITEM_AMOUNTS,
	ENTRY_HOUSE,
	ENTRY_CAMPAIGN,
	ENTRY_VOUCHER_CODES,
	ENTRY_DETAILS,
	ENTRY_DB_ROLE,
	ENTRY_ACTOR,
	ENTRY_REASON,
	ENTRY_CLOCK_AT,
	ENTRY_USAGE_MONTH,
	ENTRY_TAX_RATES,
	ENTRY_ITEM_TAXES,
	ENTRY_MONTH_STARTS_AT,
	ENTRY_MONTH_CHARGED,
	ENTRY_TAX_SUMS,
	ENTRY_ITEM_UNTAXED,
	ENTRY_SPENT,
	ENTRY_COLUMNS
} EntryColumn;

typedef struct Entry
{
	Datum values[ENTRY_COLUMNS];
	bool nulls[ENTRY_COLUMNS];
	TimestampTz charged_at; /* for a new refund, its charge's true time; not a column */
} Entry;

typedef struct ItemLegs
{
	int count;
	const int32 *ids;
	const int64 *amounts;
	const int64 *rates; /* these two are null if none is taxed */
	const int64 *taxes;
	const int64 *untaxed; /* null unless credit paid a part that bears no tax */
} ItemLegs;

static inline int64
leg_taxable(const ItemLegs *legs, int line)
{
	return legs->amounts[line] - (legs->untaxed ? legs->untaxed[line] : 0);
}

extern ItemLegs entry_item_legs(const Entry *entry);

/* Borrows from the scan's current row. */
extern void entry_from_scan(Entry *entry, Lookup *scan);

/* The charge that a refund returns. */
extern void entry_fetch_charge(Entry *charge, const Entry *refund);

static inline void
entry_clear(Entry *entry)
{
	memset(entry->values, 0, sizeof(entry->values));
	memset(entry->nulls, true, sizeof(entry->nulls));
}

static inline void
entry_set(Entry *entry, EntryColumn column, Datum value)
{
	entry->values[column] = value;
	entry->nulls[column] = false;
}

static inline void
entry_set_text(Entry *entry, EntryColumn column, Text value)
{
	if (value.data)
		entry_set(entry, column, text_to_datum(value));
}

static inline void
entry_begin(Entry *entry, Text kind, Text reference)
{
	entry_clear(entry);
	entry_set_text(entry, ENTRY_KIND, kind);
	entry_set_text(entry, ENTRY_REFERENCE, reference);
}

static inline void
entry_set_lots(Entry *entry, EntryColumn column, Lots lots)
{
	lots_to_column(lots, &entry->values[column], &entry->nulls[column]);
}

static inline void
entry_set_json(Entry *entry, EntryColumn column, JsonShape *shape, const Json *fields)
{
	entry_set(entry, column, json_built_datum(json_record(shape, fields)));
}

/* For an entry with one house account. */
static inline void
entry_set_house(Entry *entry, Text account, int64 amount)
{
	Json leg = json_int(amount);

	entry_set(entry, ENTRY_HOUSE, json_built_datum(json_object_sorted(&account, &leg, 1)));
}

static inline int64
entry_int(const Entry *entry, EntryColumn column)
{
	return entry->nulls[column] ? 0 : DatumGetInt64(entry->values[column]);
}

static inline Text
entry_text(const Entry *entry, EntryColumn column)
{
	return entry->nulls[column] ? NO_TEXT : text_from_datum(entry->values[column]);
}

static inline bool
entry_is(const Entry *entry, Text kind)
{
	return text_equal(entry_text(entry, ENTRY_KIND), kind);
}

/* Whether its items' legs change what was charged since then. A refund counts with its charge. */
static inline bool
entry_counts_since(const Entry *entry, TimestampTz since)
{
	return !entry->nulls[ENTRY_BILL_DIGEST] ||
		   (entry_is(entry, KIND_REFUND) && entry->charged_at >= since);
}

/* As true_time() in SQL. */
static inline TimestampTz
entry_true_time(const Entry *entry)
{
	return entry_int(entry, entry->nulls[ENTRY_CLOCK_AT] ? ENTRY_CREATED_AT : ENTRY_CLOCK_AT);
}

static inline Json
entry_json(const Entry *entry, EntryColumn column)
{
	return entry->nulls[column] ? NO_JSON : json_from_datum(entry->values[column]);
}

static inline Lots
entry_lots(const Entry *entry, EntryColumn column)
{
	return lots_from_column(entry->values[column], entry->nulls[column]);
}

#endif
