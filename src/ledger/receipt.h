/* Builds a receipt from the ledger alone, so that a replay equals the first answer. */
#ifndef INSTRUCTION_RECEIPT_H
#define INSTRUCTION_RECEIPT_H

#include "ledger/ledger.h"

extern Datum receipt_new(const Wallet *wallet, const Entry *entry, const Bill *bill);

/* Line values come from `payload`, or from the stored, redacted one if that is absent. */
extern Datum receipt_replayed(const Wallet *wallet, const Entry *entry, Json payload);

#endif
