/* The one place where money moves. */
#ifndef INSTRUCTION_LEDGER_H
#define INSTRUCTION_LEDGER_H

#include "engine/bill.h"
#include "ledger/entry.h"
#include "ledger/references.h"
#include "ledger/tally.h"
#include "ledger/wallet.h"

/* What a call was asked to do, which a retry must repeat. */
typedef struct Arguments
{
	const Json *values;
	int count;
} Arguments;

/* Nothing is dated into closed books, even if it fell due then or the clock has gone back. */
extern TimestampTz in_open_books(TimestampTz time);

/* The form that jsonb_build_array gives a request in SQL. */
extern Arguments listed_arguments(const Json *values, int count);

/* Names the caller in an entry. Posting does it too, unless it has been done. */
extern void ledger_sign(Entry *entry);

/* The wallet must be locked, and its funds read. With a batch, the caller must write that. */
extern void ledger_post(Wallet *wallet, Entry *entry, const Bill *bill, TallyBatch *batch);

/*
 * The wallet must be locked. Replaces `entry` with the one that the same call made before,
 * if there is one, and raises IN002 if another call used the reference. Otherwise it gives `entry`
 * the digest of the request.
 */
extern bool ledger_find_earlier(const Wallet *wallet, Entry *entry, Arguments request);

/* The same for an entry in no wallet, whose id the caller has found. */
extern void ledger_load_earlier(Entry *entry, Datum id, Arguments request);

/* Raises IN002 unless the same call made this entry. */
extern void ledger_require_same(const Entry *earlier, Arguments request);

#endif
