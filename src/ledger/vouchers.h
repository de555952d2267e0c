/* Which codes have been billed to which customer. Changes need the wallet's lock. */
#ifndef INSTRUCTION_VOUCHERS_H
#define INSTRUCTION_VOUCHERS_H

#include "utils/uuid.h"

typedef struct Codes
{
	Datum *codes; /* text */
	int count;
} Codes;

/* Borrows from the array. Raises 22023 if it is nested or holds a null. */
extern Codes codes_from_datum(Datum array);

extern Datum codes_to_datum(Codes codes);

/*
 * Records the codes that are not billed yet, and leaves only those in `codes`.
 * Returns the others.
 */
extern Codes vouchers_add(Codes *codes, int64 customer_id, const pg_uuid_t *charge_id);

extern void vouchers_free(Codes codes, int64 customer_id);
extern bool voucher_exists(Datum code, int64 customer_id);

#endif
