/* The trigger that records every change of an item's price. */
#include "postgres.h"

#include "access/sysattr.h"
#include "catalog/pg_type.h"
#include "commands/trigger.h"
#include "executor/spi.h"
#include "utils/rel.h"

#include "base/compat.h"

/*
 * A scheduled price that is due is already in force, though the row may not
 * show it yet. It enters the history first, with its own author and time, and
 * the update is a change from there. Returns the price that was in force.
 */
static const char *const book_due_prices =
	"WITH due AS (DELETE FROM price_schedule WHERE item_id = $1 AND effective_at <= clock_timestamp() RETURNING *),"
	" steps AS (SELECT *, lag(price_minor, 1, $2) OVER (ORDER BY effective_at) AS old_price_minor FROM due),"
	" booked AS (INSERT INTO price_changes (item_id, old_price_minor, new_price_minor, effective_at, db_role, actor, reason)"
	"  SELECT item_id, old_price_minor, price_minor, effective_at, db_role, actor, reason"
	"  FROM steps WHERE price_minor <> old_price_minor ORDER BY effective_at)"
	" SELECT coalesce((SELECT price_minor FROM due ORDER BY effective_at DESC LIMIT 1), $2)";

static const char *const record_change =
	"INSERT INTO price_changes (item_id, old_price_minor, new_price_minor) VALUES ($1, $2, $3)";

static void
run(const char *query, SPIPlanPtr *plan, int arg_count, Datum *args)
{
	if (*plan == NULL)
	{
		SPIPlanPtr prepared = SPI_prepare(query, arg_count, (Oid[]){INT4OID, INT8OID, INT8OID});

		if (prepared == NULL || SPI_keepplan(prepared) != 0)
			elog(ERROR, "could not prepare the price history: %s",
				 SPI_result_code_string(SPI_result));
		*plan = prepared;
	}
	if (SPI_execute_plan(*plan, args, NULL, false, 0) < 0)
		elog(ERROR, "could not write the price history");
}

static int64
number_at(HeapTuple row, TupleDesc columns, int column)
{
	bool is_null;

	return DatumGetInt64(SPI_getbinval(row, columns, column, &is_null));
}

static void
write_history(int32 item_id, int64 stored_price, int64 new_price)
{
	static SPIPlanPtr book_plan;
	static SPIPlanPtr record_plan;

	SPI_connect();
	run(book_due_prices, &book_plan, 2,
		(Datum[]){Int32GetDatum(item_id), Int64GetDatum(stored_price)});

	int64 old_price = number_at(SPI_tuptable->vals[0], SPI_tuptable->tupdesc, 1);

	if (old_price != new_price)
		run(record_change, &record_plan, 3,
			(Datum[]){Int32GetDatum(item_id), Int64GetDatum(old_price), Int64GetDatum(new_price)});
	SPI_finish();
}

PG_FUNCTION_INFO_V1(instruction_price_changed);
Datum
instruction_price_changed(PG_FUNCTION_ARGS)
{
	const TriggerData *trigger = castNode(TriggerData, fcinfo->context);
	TupleDesc columns = RelationGetDescr(trigger->tg_relation);
	int price_column = SPI_fnumber(columns, "price_minor");
	int64 stored_price = number_at(trigger->tg_trigtuple, columns, price_column);
	int64 new_price = number_at(trigger->tg_newtuple, columns, price_column);

	/* Setting the stored price again counts: it overrides a scheduled one. */
	if (stored_price != new_price ||
		bms_is_member(price_column - FirstLowInvalidHeapAttributeNumber, trigger->tg_updatedcols))
		write_history((int32) number_at(trigger->tg_newtuple, columns, SPI_fnumber(columns, "id")),
					  stored_price, new_price);
	return PointerGetDatum(NULL);
}
