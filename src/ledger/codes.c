/* Lists of voucher codes. */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "utils/array.h"

#include "base/bounds.h"
#include "base/errors.h"
#include "base/text.h"
#include "ledger/codes.h"

Codes
codes_from_datum(Datum array)
{
	ArrayType *given = DatumGetArrayTypeP(array);
	Codes codes;

	if (ARR_NDIM(given) > 1 || array_contains_nulls(given))
		FAIL_INVALID("Pass one code for each voucher.",
					 "voucher_codes must be a flat array without nulls");
	deconstruct_array(given, TEXTOID, -1, false, TYPALIGN_INT, &codes.codes, NULL, &codes.count);
	return codes;
}

Datum
codes_to_datum(Codes codes)
{
	return PointerGetDatum(
		construct_array(codes.codes, codes.count, TEXTOID, -1, false, TYPALIGN_INT));
}

Codes
codes_copy(Codes codes)
{
	Size size = codes.count * sizeof(Datum);

	return (Codes){memcpy(palloc(size), codes.codes, size), codes.count};
}

Codes
codes_checked(Datum array)
{
	Codes codes = codes_from_datum(array);

	if (codes.count > MAX_VOUCHER_CODES)
		FAIL_LIMIT("Split the order.", "a charge can have at most %d voucher codes",
				   MAX_VOUCHER_CODES);
	for (int i = 0; i < codes.count; i++)
		checked_key(text_from_datum(codes.codes[i]), "a voucher code");
	return codes;
}

void
codes_require_count(Codes codes, int64 count)
{
	if (codes.count != count)
		FAIL_INVALID("Pass one code for each voucher.",
					 "voucher_codes holds %d codes, but count is " INT64_FORMAT, codes.count,
					 count);
}

PG_FUNCTION_INFO_V1(instruction_checked_codes);
Datum
instruction_checked_codes(PG_FUNCTION_ARGS)
{
	enum
	{
		ARG_CODES,
		ARG_COUNT
	};

	if (PG_ARGISNULL(ARG_CODES))
		PG_RETURN_NULL();

	Codes codes = codes_checked(PG_GETARG_DATUM(ARG_CODES));

	if (!PG_ARGISNULL(ARG_COUNT))
		codes_require_count(codes, PG_GETARG_INT64(ARG_COUNT));
	return codes_to_datum(codes);
}

int
codes_counted(Datum array, bool is_null)
{
	ArrayType *list = is_null ? NULL : DatumGetArrayTypeP(array);

	return list ? ArrayGetNItems(ARR_NDIM(list), ARR_DIMS(list)) : 0;
}
