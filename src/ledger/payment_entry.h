/* The entry that brings a payment into its issuer's wallet. */
#ifndef INSTRUCTION_PAYMENT_ENTRY_H
#define INSTRUCTION_PAYMENT_ENTRY_H

#include "ledger/entry.h"
#include "ledger/wallet.h"

/* The house accounts that the money can come by. */
#define PAID_FROM_OUTSIDE TEXT("external")
#define PAID_FROM_A_WALLET TEXT("transit")
#define PAID_FROM_ANOTHER_LEDGER TEXT("other_ledgers")

extern bool has_write_offs(const Wallet *issuer);

/* The wallet must be locked, and its funds read. `may_recover` is what has_write_offs said. */
extern void payment_post(Wallet *issuer, Entry *entry, Text account, bool may_recover);

#endif
