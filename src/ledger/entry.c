/* A row of the ledger, instruction_private.entries. */
#include "postgres.h"

#include "utils/array.h"

#include "base/money.h"
#include "ledger/entry.h"

static const int64 *
paired_amounts(const Entry *entry, EntryColumn column, int count)
{
	int found = -1;
	const int64 *amounts =
		entry->nulls[column] ? NULL : amounts_from_datum(entry->values[column], &found);

	if (found != count)
		elog(ERROR, "an entry's items and amounts do not pair up");
	return amounts;
}

ItemLegs
entry_item_legs(const Entry *entry)
{
	if (entry->nulls[ENTRY_ITEM_IDS])
		return (ItemLegs){0};

	ArrayType *ids = DatumGetArrayTypeP(entry->values[ENTRY_ITEM_IDS]);
	int count = ArrayGetNItems(ARR_NDIM(ids), ARR_DIMS(ids));

	if (array_contains_nulls(ids))
		elog(ERROR, "an entry's items hold a null");
	return (ItemLegs){
		count, (const int32 *) ARR_DATA_PTR(ids), paired_amounts(entry, ENTRY_ITEM_AMOUNTS, count),
		entry->nulls[ENTRY_ITEM_TAXES] ? NULL : paired_amounts(entry, ENTRY_ITEM_TAXES, count)};
}
