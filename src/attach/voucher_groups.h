/* Groups a statement's vouchers by owner, campaign and instructions, within work_mem. */
#ifndef INSTRUCTION_VOUCHER_GROUPS_H
#define INSTRUCTION_VOUCHER_GROUPS_H

#include "base/json_read.h"
#include "ledger/vouchers.h"

typedef struct VoucherGroup
{
	Text owner;
	Text campaign;
	Json instructions;
	Codes codes;
} VoucherGroup;

typedef struct VoucherGroups VoucherGroups;
typedef void (*GroupHandler)(VoucherGroup *group, void *arg);

extern VoucherGroups *groups_begin(void);
extern void groups_add(VoucherGroups *groups, Text owner, Text campaign, Json instructions,
					   Text code);
extern void groups_finish(VoucherGroups *groups, GroupHandler handle, void *arg);

#endif
