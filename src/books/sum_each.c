/* The aggregate that sums lists of amounts place by place, so that totals need not unnest each
 * entry. */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "utils/array.h"
#include "utils/builtins.h"

#include "base/decimal.h"
#include "base/money.h"

#define HALF_BASE INT64CONST(1000000000000000000)

typedef struct Sums
{
	int count;
	int128 sums[FLEXIBLE_ARRAY_MEMBER];
} Sums;

static Sums *
new_sums(FunctionCallInfo fcinfo, int count)
{
	MemoryContext memory;

	if (!AggCheckCallContext(fcinfo, &memory))
		elog(ERROR, "a sum's step was called outside its aggregate");

	Sums *state = MemoryContextAllocZero(memory, offsetof(Sums, sums) + count * sizeof(int128));

	state->count = count;
	return state;
}

PG_FUNCTION_INFO_V1(instruction_sum_each_step);
Datum
instruction_sum_each_step(PG_FUNCTION_ARGS)
{
	enum
	{
		ARG_STATE,
		ARG_AMOUNTS,
		ARG_FACTOR
	};
	int count;

	fcinfo->isnull = PG_ARGISNULL(ARG_STATE) && PG_ARGISNULL(ARG_AMOUNTS);
	if (PG_ARGISNULL(ARG_AMOUNTS))
		return PG_GETARG_DATUM(ARG_STATE);

	const int64 *amounts = amounts_from_datum(PG_GETARG_DATUM(ARG_AMOUNTS), &count);
	Sums *state =
		PG_ARGISNULL(ARG_STATE) ? new_sums(fcinfo, count) : (Sums *) PG_GETARG_POINTER(ARG_STATE);

	if (count != state->count)
		elog(ERROR, "lists of different lengths cannot be summed");
	for (int i = 0; i < count; i++)
		state->sums[i] += (int128) amounts[i] * PG_GETARG_INT64(ARG_FACTOR);
	PG_RETURN_POINTER(state);
}

static Datum
wide_to_numeric(int128 value)
{
	Datum high = DirectFunctionCall2(numeric_mul, decimal_datum((int64) (value / HALF_BASE), 0),
									 decimal_datum(HALF_BASE, 0));

	return DirectFunctionCall2(numeric_add, high, decimal_datum((int64) (value % HALF_BASE), 0));
}

PG_FUNCTION_INFO_V1(instruction_sum_each_final);
Datum
instruction_sum_each_final(PG_FUNCTION_ARGS)
{
	const Sums *state = (Sums *) PG_GETARG_POINTER(0);
	Datum *sums = palloc(state->count * sizeof(Datum));

	for (int i = 0; i < state->count; i++)
		sums[i] = wide_to_numeric(state->sums[i]);
	PG_RETURN_ARRAYTYPE_P(construct_array(sums, state->count, NUMERICOID, -1, false, TYPALIGN_INT));
}
