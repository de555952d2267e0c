/* Reads the billing columns of an attached table's rows. */
#ifndef INSTRUCTION_HOST_ROW_H
#define INSTRUCTION_HOST_ROW_H

#include "access/tableam.h"
#include "commands/trigger.h"

#include "base/json_read.h"

typedef struct HostColumn
{
	const char *name;
	int number; /* 0 if the table has no campaign column */
	Oid type;
	FmgrInfo output;
} HostColumn;

typedef struct HostTable
{
	const char *name;
	HostColumn owner;
	HostColumn instructions;
	HostColumn code;
	HostColumn campaign;
	char **path;
	int path_length;
	MemoryContext memory;
	Text last_json; /* a json column's last value, and what it parsed to */
	Datum last_parsed;
} HostTable;

typedef struct Rows
{
	HostTable table;
	Tuplestorestate *transition; /* or else */
	TableScanDesc scan;
	TupleTableSlot *row;
	MemoryContext per_row;
	MemoryContext outer;
} Rows;

extern void rows_open(Rows *rows, const TriggerData *trigger, Tuplestorestate *transition);
extern bool rows_next(Rows *rows);
extern void rows_close(Rows *rows);

extern Text host_text(HostColumn *column, TupleTableSlot *row);
extern Json host_instructions(HostTable *table, TupleTableSlot *row);
extern void host_fail_no_instructions(const HostTable *table, Text code);

#endif
