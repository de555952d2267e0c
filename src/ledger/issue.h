/* Moves face value from a wallet into its vouchers. */
#ifndef INSTRUCTION_ISSUE_H
#define INSTRUCTION_ISSUE_H

#include "ledger/value_row.h"
#include "ledger/wallet.h"

typedef struct Issue Issue;

/* The wallet must be locked and settled. */
extern Issue *issue_begin(Wallet *wallet, FaceValue face);

/* Add each code once. One that still holds value is IN007. `charge_id` is what paid its fee. */
extern void issue_add(Issue *issue, Datum code, const pg_uuid_t *charge_id, TimestampTz expires_at);

/* As issue_add, but with no look-up, for a code that the customer has never had. */
extern void issue_add_new(Issue *issue, Datum code, const pg_uuid_t *charge_id,
						  TimestampTz expires_at);

/* As issue_add, but it passes over a voucher that is funded already, and returns false for it. */
extern bool issue_add_unless_funded(Issue *issue, Datum code, const pg_uuid_t *charge_id,
									TimestampTz expires_at);

/* Lets later look-ups see the codes that were added so far. */
extern void issue_flush(Issue *issue);

/* Debits the wallet, which must have room for `fee` as well, and returns the value in all. */
extern int64 issue_finish(Issue *issue, Text reference, int64 fee);

#endif
