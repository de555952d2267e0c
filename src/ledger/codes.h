/* Lists of voucher codes. */
#ifndef INSTRUCTION_CODES_H
#define INSTRUCTION_CODES_H

typedef struct Codes
{
	Datum *codes; /* text */
	int count;
} Codes;

/* Borrows from the array. Raises 22023 if it is nested or holds a null. */
extern Codes codes_from_datum(Datum array);
extern Datum codes_to_datum(Codes codes);

extern int codes_counted(Datum array, bool is_null);

/* A new list of the same texts. */
extern Codes codes_copy(Codes codes);

/* As codes_from_datum, for a caller's list: it also checks each code, and how many there are. */
extern Codes codes_checked(Datum array);

/* Raises 22023 unless there is one code for each of `count` vouchers. */
extern void codes_require_count(Codes codes, int64 count);

#endif
