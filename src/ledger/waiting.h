/* Payments that found their issuer's wallet busy: rows of instruction_private.waiting_payments. */
#ifndef INSTRUCTION_WAITING_H
#define INSTRUCTION_WAITING_H

#include "ledger/entry.h"
#include "ledger/wallet.h"

extern bool has_write_offs(const Customer *issuer);

/*
 * Whether a payment made at this time may be left waiting. If so, `spendable` is what the wallet
 * holds with those that wait already, and waiting_add or waiting_cancel must follow.
 */
extern bool waiting_begin(Wallet *issuer, TimestampTz time, int64 *spendable);
extern void waiting_cancel(const Wallet *issuer);

/* Replaces a new entry with a waiting one of the same customer and reference, if there is one. */
extern bool waiting_find(Entry *entry);

/* These two raise IN002 if a call that ran beside this one took the entry's reference. */
extern void waiting_add(const Entry *entry);
extern void waiting_reserve_reference(const Entry *entry);

/* The wallet must be locked. */
extern void waiting_book(Wallet *issuer);

#endif
