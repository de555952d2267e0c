/* Payments that found their issuer's wallet busy: rows of instruction_private.waiting_payments. */
#ifndef INSTRUCTION_WAITING_H
#define INSTRUCTION_WAITING_H

#include "ledger/entry.h"
#include "ledger/wallet.h"

/*
 * Whether a payment made at this time may wait for the wallet, which need not be locked. If so,
 * `spendable` is what the wallet holds with the payments that are waiting already.
 */
extern bool waiting_is_allowed(Wallet *issuer, TimestampTz time, int64 *spendable);

/* Replaces a new entry with the waiting one that has its customer and reference, if there is one.
 */
extern bool waiting_find(Entry *entry);

/* These two raise IN002 if a call that ran beside this one took the entry's reference. */
extern void waiting_add(const Entry *entry);
extern void waiting_reserve_reference(const Entry *entry);

/* The wallet must be locked. */
extern void waiting_book(Wallet *issuer);

#endif
