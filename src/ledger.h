/* The one place where money moves. */
#ifndef INSTRUCTION_LEDGER_H
#define INSTRUCTION_LEDGER_H

#include "bill.h"
#include "entry.h"
#include "wallet.h"

/* The wallet must be locked, and its funds read. */
extern void ledger_post(Wallet *wallet, Entry *entry, const Bill *bill);
extern bool ledger_find_earlier(const Wallet *wallet, Entry *entry);

#endif
