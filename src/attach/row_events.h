/* What an inserted, deleted or updated row of an attached table means for billing. */
#ifndef INSTRUCTION_ROW_EVENTS_H
#define INSTRUCTION_ROW_EVENTS_H

#include "attach/host_row.h"
#include "attach/voucher_groups.h"

/* Each reads the current row, and adds its work to `groups`. None takes a wallet. */
extern void row_inserted(VoucherGroups *groups, Rows *rows);
extern void row_deleted(VoucherGroups *groups, Rows *rows);
extern void row_updated(VoucherGroups *groups, Rows *before, Rows *after);

#endif
