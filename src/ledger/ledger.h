/* The one place where money moves. */
#ifndef INSTRUCTION_LEDGER_H
#define INSTRUCTION_LEDGER_H

#include "engine/bill.h"
#include "ledger/entry.h"
#include "ledger/tally.h"
#include "ledger/wallet.h"

/* The wallet must be locked, and its funds read. With a batch, the caller must write that. */
extern void ledger_post(Wallet *wallet, Entry *entry, const Bill *bill, TallyBatch *batch);
extern bool ledger_find_earlier(const Wallet *wallet, Entry *entry);

#endif
