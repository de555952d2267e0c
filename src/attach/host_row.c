/* Reads the billing columns of an attached table's rows. It runs none of the table owner's code. */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "executor/executor.h"
#include "executor/spi.h"
#include "miscadmin.h"
#include "utils/builtins.h"
#include "utils/datum.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"

#include "attach/host_row.h"
#include "base/errors.h"
#include "engine/payload.h"

/* The trigger's arguments, as instruction_attach writes them. */
enum
{
	ARG_OWNER,
	ARG_INSTRUCTIONS,
	ARG_CODE,
	ARG_CAMPAIGN,
	ARG_PATH
};

#define REATTACH_HINT "After changing a billed column, call instruction_attach() again."

static void
open_column(HostColumn *column, Relation table, const char *name)
{
	Oid output;
	bool is_varlena;

	*column = (HostColumn){.name = name};
	if (name[0] == '\0')
		return;
	column->number = SPI_fnumber(RelationGetDescr(table), name);
	if (column->number <= 0)
		FAIL(ERRCODE_WRONG_STATE, REATTACH_HINT, "attached table \"%s\" has no column \"%s\"",
			 RelationGetRelationName(table), name);
	column->type = getBaseType(SPI_gettypeid(RelationGetDescr(table), column->number));
	getTypeOutputInfo(column->type, &output, &is_varlena);
	fmgr_info(output, &column->output);
}

static void
host_table_open(HostTable *table, const TriggerData *trigger)
{
	char **args = trigger->tg_trigger->tgargs;
	int arg_count = trigger->tg_trigger->tgnargs;

	if (arg_count < ARG_PATH)
		FAIL(ERRCODE_WRONG_STATE, "Use instruction_attach().",
			 "a billing trigger lacks its arguments");
	*table = (HostTable){.name = RelationGetRelationName(trigger->tg_relation),
						 .path = args + ARG_PATH,
						 .path_length = arg_count - ARG_PATH,
						 .memory = CurrentMemoryContext};
	open_column(&table->owner, trigger->tg_relation, args[ARG_OWNER]);
	open_column(&table->instructions, trigger->tg_relation, args[ARG_INSTRUCTIONS]);
	open_column(&table->code, trigger->tg_relation, args[ARG_CODE]);
	open_column(&table->campaign, trigger->tg_relation, args[ARG_CAMPAIGN]);
	if (table->instructions.type != JSONBOID && table->instructions.type != JSONOID)
		FAIL(ERRCODE_WRONG_STATE, REATTACH_HINT,
			 "column \"%s\" of attached table \"%s\" is not json or jsonb",
			 table->instructions.name, table->name);
}

/* Reads a transition table, or with none the table itself. */
void
rows_open(Rows *rows, const TriggerData *trigger, Tuplestorestate *transition)
{
	Relation table = trigger->tg_relation;

	*rows = (Rows){.transition = transition, .outer = CurrentMemoryContext};
	rows->per_row = AllocSetContextCreate(CurrentMemoryContext, "instruction voucher row",
										  ALLOCSET_DEFAULT_SIZES);
	host_table_open(&rows->table, trigger);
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

/* Leaves the per-row memory context current. */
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

Text
host_text(HostColumn *column, TupleTableSlot *row)
{
	bool is_null = true;
	Datum value = column->number > 0 ? slot_getattr(row, column->number, &is_null) : (Datum) 0;

	if (is_null)
		return NO_TEXT;
	if (column->type == TEXTOID || column->type == VARCHAROID)
		return text_from_datum(value);
	if (column->type != BPCHAROID)
		return text_from_cstring(OutputFunctionCall(&column->output, value));

	Text padded = text_from_datum(value);

	return (Text){padded.data, bpchartruelen((char *) padded.data, padded.len)};
}

/* Rows mostly repeat their neighbour's text, so the last parse is kept. */
static Datum
parse_json(HostTable *table, Text json)
{
	if (table->last_json.data && text_equal(json, table->last_json))
		return table->last_parsed;

	Datum parsed = DirectFunctionCall1(jsonb_in, CStringGetDatum(pnstrdup(json.data, json.len)));
	MemoryContext outer = MemoryContextSwitchTo(table->memory);

	if (table->last_json.data)
	{
		pfree((char *) table->last_json.data);
		pfree(DatumGetPointer(table->last_parsed));
	}
	table->last_json = text_copy(json);
	table->last_parsed = datumCopy(parsed, false, -1);
	MemoryContextSwitchTo(outer);
	return table->last_parsed;
}

/*
 * Absent if the column is null or the path leads nowhere. Valid until the next
 * call for this table.
 */
Json
host_instructions(HostTable *table, TupleTableSlot *row)
{
	bool is_null;
	Datum value = slot_getattr(row, table->instructions.number, &is_null);

	if (is_null)
		return NO_JSON;

	Json found = json_from_datum(
		table->instructions.type == JSONOID ? parse_json(table, text_from_datum(value)) : value);

	for (int i = 0; i < table->path_length; i++)
		found = payload_member(found, text_from_cstring(table->path[i]), NO_TEXT);
	return found;
}

/* A mistyped path would otherwise make every voucher free. */
void
host_fail_no_instructions(const HostTable *table, Text code)
{
	StringInfoData place;

	initStringInfo(&place);
	appendStringInfoString(&place, table->instructions.name);
	for (int i = 0; i < table->path_length; i++)
		appendStringInfo(&place, ".%s", table->path[i]);
	FAIL_INVALID("Store {} for a voucher with no features.",
				 "voucher \"%.*s\" has no instructions at %s", TEXT_ARGS(text_clip(code)),
				 place.data);
}
