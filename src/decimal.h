/* Reads and writes the stored form of `numeric`, which pg_upgrade keeps fixed. */
#ifndef INSTRUCTION_DECIMAL_H
#define INSTRUCTION_DECIMAL_H

#define DECIMAL_MAX_BYTES 20 /* varlena header, numeric header and seven digits */

/* Base-10000 digits, without leading or trailing zeros. */
typedef struct Decimal
{
	bool negative;
	int weight;
	int digit_count;
	const char *digits;
} Decimal;

typedef enum WholeResult
{
	WHOLE_OK,
	WHOLE_NOT_WHOLE,
	WHOLE_TOO_BIG
} WholeResult;

extern Decimal decimal_read(const char *numeric);
extern int decimal_digit(Decimal number, int position);
extern WholeResult decimal_to_whole(Decimal number, int64 *whole);
extern int decimal_write(char *out, int64 units, int scale);
extern Datum decimal_datum(int64 units, int scale);

#endif
