/* Reads the vouchers in an attached table's rows. */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "executor/executor.h"
#include "miscadmin.h"
#include "utils/builtins.h"
#include "utils/datum.h"
#include "utils/memutils.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"

#include "attach/host_row.h"
#include "base/errors.h"
#include "engine/payload.h"

void
rows_open(Rows *rows, const TriggerData *trigger, Tuplestorestate *transition)
{
	Relation table = trigger->tg_relation;

	*rows = (Rows){.transition = transition, .outer = CurrentMemoryContext};
	rows->per_row = AllocSetContextCreate(CurrentMemoryContext, "instruction voucher row",
										  ALLOCSET_DEFAULT_SIZES);
	attachment_open(&rows->table, trigger);
	if (transition)
	{
		/* Other triggers may read the same transition table. */
		tuplestore_select_read_pointer(transition,
									   tuplestore_alloc_read_pointer(transition, EXEC_FLAG_REWIND));
		tuplestore_rescan(transition);
		rows->row = MakeSingleTupleTableSlot(RelationGetDescr(table), &TTSOpsMinimalTuple);
		return;
	}
	rows->row = table_slot_create(table, NULL);
	if (table->rd_rel->relkind == RELKIND_RELATION)
		rows->scan = table_beginscan(table, RegisterSnapshot(GetLatestSnapshot()), 0, NULL);
}

bool
rows_next(Rows *rows)
{
	CHECK_FOR_INTERRUPTS();
	MemoryContextSwitchTo(rows->outer);
	MemoryContextReset(rows->per_row);

	bool found =
		rows->transition
			? tuplestore_gettupleslot(rows->transition, true, false, rows->row)
			: rows->scan && table_scan_getnextslot(rows->scan, ForwardScanDirection, rows->row);

	/* TRUNCATE also removes the rows that an older snapshot cannot see, and so cannot free. */
	if (found && rows->scan &&
		!table_tuple_satisfies_snapshot(rows->scan->rs_rd, rows->row, GetActiveSnapshot()))
		fail_serialization();
	MemoryContextSwitchTo(rows->per_row);
	return found;
}

void
rows_close(Rows *rows)
{
	MemoryContextSwitchTo(rows->outer);
	ExecDropSingleTupleTableSlot(rows->row);
	if (rows->scan)
	{
		Snapshot latest = rows->scan->rs_snapshot;

		table_endscan(rows->scan);
		UnregisterSnapshot(latest);
	}
	MemoryContextDelete(rows->per_row);
}

static bool
meets(Condition *condition, TupleTableSlot *row)
{
	Text actual = host_text(&condition->column, row);

	for (int i = 0; i < condition->count; i++)
	{
		if (text_not_distinct(actual, condition->values[i]))
			return true;
	}
	return false;
}

/* Some ORMs mark a live row with false or 0 in place of null. */
static bool
is_deleted(HostColumn *column, TupleTableSlot *row)
{
	Text mark = host_text(column, row);

	return mark.data && !text_equal(mark, TEXT("f")) && !text_equal(mark, TEXT("0"));
}

Identity
row_identity(Rows *rows)
{
	Attachment *table = &rows->table;
	Identity identity = {host_text(&table->owner, rows->row), host_text(&table->code, rows->row),
						 is_deleted(&table->deleted, rows->row)};

	for (int i = 0; i < table->condition_count; i++)
	{
		if (!meets(&table->conditions[i], rows->row))
			identity.owner = NO_TEXT;
	}
	return identity;
}

/* Rows mostly repeat their neighbour's text, so the last parse is kept. */
static Datum
parse_json_once(Rows *rows, Text json)
{
	if (rows->last_json.data && text_equal(json, rows->last_json))
		return rows->last_parsed;

	Datum parsed = jsonb_parsed(json);

	if (parsed == (Datum) 0)
		return parsed;

	MemoryContext per_row = MemoryContextSwitchTo(rows->outer);

	if (rows->last_json.data)
	{
		pfree((char *) rows->last_json.data);
		pfree(DatumGetPointer(rows->last_parsed));
	}
	rows->last_json = text_copy(json);
	rows->last_parsed = datumCopy(parsed, false, -1);
	MemoryContextSwitchTo(per_row);
	return rows->last_parsed;
}

Instructions
row_instructions(Rows *rows)
{
	Attachment *table = &rows->table;
	bool is_null;
	Datum value = slot_getattr(rows->row, table->instructions.number, &is_null);

	if (!is_null && table->instructions.type != JSONBOID)
		value = parse_json_once(rows, host_text(&table->instructions, rows->row));
	if (is_null || value == (Datum) 0)
		return (Instructions){NO_JSON, !is_null};

	Json found = json_from_datum(value);

	for (int i = 0; i < table->path_length; i++)
		found = payload_member(found, text_from_cstring(table->path[i]), NO_TEXT);
	return (Instructions){found, false};
}

bool
rows_hold_same_value(const Rows *a, const Rows *b, const HostColumn *column)
{
	bool nulls[2];

	if (column->number == 0)
		return true;

	Form_pg_attribute type = TupleDescAttr(a->row->tts_tupleDescriptor, column->number - 1);
	Datum first = slot_getattr(a->row, column->number, &nulls[0]);
	Datum second = slot_getattr(b->row, column->number, &nulls[1]);

	if (nulls[0] || nulls[1])
		return nulls[0] == nulls[1];
	return datum_image_eq(first, second, type->attbyval, type->attlen);
}
