/* Bills an attached table's vouchers, and keeps the records of their codes. */
#ifndef INSTRUCTION_BILLING_H
#define INSTRUCTION_BILLING_H

#include "attach/host_row.h"
#include "attach/voucher_groups.h"

/* What the table calls a voucher's parts, for messages. */
typedef struct PartNames
{
	const char *owner;
	const char *code;
	const char *campaign;
	const char *instructions;
} PartNames;

/* A row that has an owner, as it was written: nothing in it has been checked. */
typedef struct NewVoucher
{
	Text owner;
	Text code;
	Text campaign;
	Instructions instructions;
	PartNames names;
	bool holds_value;
	TimestampTz expires_at;
} NewVoucher;

/* Checks the voucher, and adds it to those that billing_finish will charge. */
extern void billing_add(VoucherGroups *groups, const NewVoucher *voucher);

/* Takes the owners' wallets in order, and does what each group asks. */
extern void billing_finish(VoucherGroups *groups);

/* Raises IN003 if the caller is bound to others than this owner. Takes no lock. */
extern void billing_check_reach(Text owner);

extern void fail_malformed(Text code, const char *place);

#endif
