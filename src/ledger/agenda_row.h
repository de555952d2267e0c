/* A row of instruction_private.agenda. */
#ifndef INSTRUCTION_AGENDA_ROW_H
#define INSTRUCTION_AGENDA_ROW_H

enum
{
	AGENDA_CUSTOMER_ID,
	AGENDA_DUE_AT,
	AGENDA_KIND,
	AGENDA_SOURCE_ID,
	AGENDA_AMOUNT,
	AGENDA_COLUMNS,
	AGENDA_KEY_COLUMNS = AGENDA_AMOUNT
};

typedef struct AgendaRow
{
	Datum values[AGENDA_COLUMNS];
	bool nulls[AGENDA_COLUMNS];
} AgendaRow;

#endif
