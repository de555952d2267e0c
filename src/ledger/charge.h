/* Pays a bill from a wallet. */
#ifndef INSTRUCTION_CHARGE_H
#define INSTRUCTION_CHARGE_H

#include "ledger/ledger.h"

/* The wallet must be locked and settled. Promotional credit pays first. */
extern void charge_wallet(Wallet *wallet, Entry *entry, const Bill *bill, TallyBatch *batch);

#endif
