/* Reads the vouchers in an attached table's rows. */
#ifndef INSTRUCTION_HOST_ROW_H
#define INSTRUCTION_HOST_ROW_H

#include "access/tableam.h"

#include "attach/attachment.h"

/* Which voucher a row is. */
typedef struct Identity
{
	Text owner; /* NO_TEXT too if the row does not match only_where */
	Text code;
	bool is_deleted;
} Identity;

typedef struct Instructions
{
	Json payload; /* absent if the column is null or malformed, or the path leads nowhere */
	bool is_malformed;
} Instructions;

typedef struct Rows
{
	Attachment table;
	Tuplestorestate *transition; /* or else */
	TableScanDesc scan;
	TupleTableSlot *row;
	MemoryContext per_row;
	MemoryContext outer;
	Text last_json; /* a text or json column's last value, and what it parsed to */
	Datum last_parsed;
} Rows;

/* Reads a transition table, or with none the table itself. */
extern void rows_open(Rows *rows, const TriggerData *trigger, Tuplestorestate *transition);

/* Leaves current a memory context that the next call resets. */
extern bool rows_next(Rows *rows);
extern void rows_close(Rows *rows);

/* These read the current row, and their results last until the next one. */
extern Identity row_identity(Rows *rows);
extern Instructions row_instructions(Rows *rows);
extern bool rows_hold_same_value(const Rows *a, const Rows *b, const HostColumn *column);

#endif
