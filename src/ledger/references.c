/* Keeps a reference to one call where no wallet's lock does. */
#include "postgres.h"

#include "base/errors.h"
#include "ledger/references.h"

void
fail_reference_reused(Text reference)
{
	FAIL(ERRCODE_REFERENCE_REUSED, "Retry with the first call's arguments, or use a new reference.",
		 "reference \"%.*s\" was already used with other arguments", TEXT_ARGS(reference));
}

static void
explain_failed_insert(StoreRelation index, Text reference, MemoryContext memory)
{
	MemoryContextSwitchTo(memory);

	const ErrorData *error = CopyErrorData();

	if (error->sqlerrcode != ERRCODE_UNIQUE_VIOLATION || error->constraint_name == NULL ||
		strcmp(error->constraint_name, store_name(index)) != 0)
		return;
	FlushErrorState();
	fail_reference_reused(reference);
}

void
insert_with_reference(RowParts row, StoreRelation index, Text reference)
{
	MemoryContext memory = CurrentMemoryContext;

	PG_TRY();
	{
		row_insert(row, store_table_of(index));
	}
	PG_CATCH();
	{
		explain_failed_insert(index, reference, memory);
		PG_RE_THROW();
	}
	PG_END_TRY();
}
