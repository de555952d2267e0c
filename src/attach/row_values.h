/* Keeps vouchers' face values in step with an attached table's rows. Each needs the wallet's lock.
 */
#ifndef INSTRUCTION_ROW_VALUES_H
#define INSTRUCTION_ROW_VALUES_H

#include "attach/voucher_groups.h"
#include "ledger/wallet.h"

/* The charge that is about to be made for those of a group's codes that were not billed before. */
typedef struct Fee
{
	const pg_uuid_t *charge_id;
	Codes codes; /* the group's own texts, in its order */
	int64 total;
} Fee;

/* Funds the vouchers that are not funded yet. The wallet must be settled. */
extern void rows_fund(Wallet *wallet, const VoucherGroup *group, Fee fee);

/* These two pass over codes that were never funded. */
extern void rows_redate(Wallet *wallet, Codes codes, const TimestampTz *expiries);
extern void rows_cancel(Wallet *wallet, Codes codes);

#endif
