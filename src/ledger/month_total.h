/* Keeps a running total of the month's charges in each entry, for instruction_monthly_charges. */
#ifndef INSTRUCTION_MONTH_TOTAL_H
#define INSTRUCTION_MONTH_TOTAL_H

#include "ledger/entry.h"
#include "ledger/wallet.h"

/* Needs the entry's time and legs. `before` is from the wallet's previous entry. */
extern MonthTotal month_total_follow(Entry *entry, const Funds *before, int128 items_total);

#endif
