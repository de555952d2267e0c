/* Stores and ends holds, with their deadlines in the agenda. */
#include "postgres.h"

#include "utils/timestamp.h"

#include "ledger/agenda_row.h"
#include "ledger/hold_row.h"

static bool
deadline_of(const Hold *hold, AgendaRow *deadline)
{
	*deadline =
		(AgendaRow){.values = {hold->values[HOLD_CUSTOMER_ID], hold->values[HOLD_EXPIRES_AT],
							   text_to_datum(TEXT("hold")), hold->values[HOLD_ID]},
					.nulls = {[AGENDA_AMOUNT] = true}};
	return !TIMESTAMP_NOT_FINITE(DatumGetTimestampTz(hold->values[HOLD_EXPIRES_AT]));
}

Lots
hold_set_aside(Hold *hold, const Wallet *wallet)
{
	Lots taken = lots_take(wallet->funds.promo, DatumGetInt64(hold->values[HOLD_AMOUNT]));
	AgendaRow deadline;

	lots_to_column(lots_negated(taken), &hold->values[HOLD_PROMO], &hold->nulls[HOLD_PROMO]);
	hold_set(hold, HOLD_STATUS, text_to_datum(TEXT("open")));
	row_insert(PARTS(hold), HOLDS);
	if (deadline_of(hold, &deadline))
		row_insert(PARTS(&deadline), AGENDA);
	return taken;
}

void
hold_end(Hold *hold, HeapTuple row, Text outcome, Datum entry_id)
{
	AgendaRow deadline;

	hold_set(hold, HOLD_STATUS, text_to_datum(outcome));
	hold_set(hold, HOLD_SETTLED_BY, entry_id);
	row_replace(PARTS(hold), HOLDS, row->t_self);
	if (deadline_of(hold, &deadline))
		row_delete(AGENDA_BY_CUSTOMER, AGENDA_KEY_COLUMNS, deadline.values);
}

PG_FUNCTION_INFO_V1(instruction_set_aside);
Datum
instruction_set_aside(PG_FUNCTION_ARGS)
{
	Wallet wallet;
	Hold hold;
	Datum taken;

	row_from_datum(PARTS(&hold), PG_GETARG_DATUM(0));
	store_begin_writes(WRITES_OF_A_CHARGE);
	wallet.customer.id = DatumGetInt64(hold.values[HOLD_CUSTOMER_ID]);
	wallet_read_funds(&wallet);
	lots_to_column(hold_set_aside(&hold, &wallet), &taken, &fcinfo->isnull);
	store_end_writes();
	return taken;
}

PG_FUNCTION_INFO_V1(instruction_mark_ended);
Datum
instruction_mark_ended(PG_FUNCTION_ARGS)
{
	enum
	{
		ARG_HOLD_ID,
		ARG_OUTCOME,
		ARG_ENTRY_ID
	};
	Hold hold;

	store_begin_writes(WRITES_OF_A_CHARGE);

	HeapTuple row = hold_fetch(&hold, PG_GETARG_DATUM(ARG_HOLD_ID));

	if (row == NULL)
		elog(ERROR, "a hold is missing");
	hold_end(&hold, row, optional_text_arg(fcinfo, ARG_OUTCOME), PG_GETARG_DATUM(ARG_ENTRY_ID));
	store_end_writes();
	return row_to_datum(PARTS(&hold), HOLDS);
}
