/* Locks a customer's wallet and reads what it holds. */
#ifndef INSTRUCTION_WALLET_H
#define INSTRUCTION_WALLET_H

#include "utils/uuid.h"

#include "access/customer.h"
#include "base/money.h"
#include "ledger/lots.h"
#include "store/store.h"

typedef struct MonthTotal
{
	bool is_known;
	TimestampTz starts_at;
	int64 charged;
} MonthTotal;

typedef struct Funds
{
	TimestampTz as_of; /* the time of the newest entry */
	int64 balance;
	int64 held;
	Lots promo; /* the part that no hold reserves */
	MonthTotal month;
	Datum tax_sums; /* these two are the newest entry's columns, or 0 */
	Datum spent;
	pg_uuid_t bill; /* the digest in the newest entry, or zeros */
} Funds;

typedef struct Wallet
{
	Customer customer;
	Currency currency;
	Funds funds;
} Wallet;

/* Whether the clock has made any entry due. Needs no lock. */
extern bool has_something_due(int64 customer_id);

/* The same for many wallets, with one look-up. */
extern void agenda_open(Lookup *agenda);
extern bool agenda_has_due(Lookup *agenda, int64 customer_id);

/* These run between store_begin_writes and store_end_writes. */

/* So that no dump is loaded over it. Locking a wallet does this too. */
extern void mark_ledger_live(void);

/* Finds the customer within the caller's reach, then does wallet_lock and wallet_settle. */
extern void wallet_claim(Wallet *wallet, Text user_id, Text ability);

/*
 * The same for a call that names a charge, hold or quote, whose owner is 0 if there is none. One
 * out of the caller's reach looks unknown.
 */
extern void wallet_claim_owner(Wallet *wallet, int64 owner_id, Text what, NullableDatum id);

/*
 * Needs wallet->customer. Locks the wallet until commit, and rereads the customer if it had to
 * wait, so check access again afterwards. A caller that goes on to change anything must post an
 * entry in this wallet, or else call wallet_mark_changed.
 */
extern void wallet_lock(Wallet *wallet);

/* The same, but false if another transaction has the wallet or is waiting for it. */
extern bool wallet_lock_if_free(Wallet *wallet);

/* Fails any later lock from a snapshot that cannot see this transaction. It must be locked. */
extern void wallet_mark_changed(const Wallet *wallet);

/* Opens the scan on its newest entry. False if it has none. */
extern bool wallet_find_newest(Lookup *scan, const Wallet *wallet);

/* Books waiting payments and what the clock has made due, so that nothing depends on a job. */
extern void wallet_settle(Wallet *wallet);

/* After credit has returned to a wallet: what expired meanwhile goes at once. */
extern void wallet_expire_returned(const Wallet *wallet, Lots returned);

/* Reads the running totals from the newest entry. They hold only while the wallet is locked. */
extern void wallet_read_funds(Wallet *wallet);

#endif
