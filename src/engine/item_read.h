/* Reads one currency's items from their tables. */
#ifndef INSTRUCTION_ITEM_READ_H
#define INSTRUCTION_ITEM_READ_H

#include "engine/price_list.h"

/* Needs list->currency. Fills in the items, the general tiers and valid_until. */
extern void items_read(PriceList *list, TimestampTz now);

/* Null if the list does not have it. */
extern const CatalogItem *item_by_id(const PriceList *list, int32 id);

#endif
