/* Locks a customer's wallet and reads what it holds. */
#ifndef INSTRUCTION_WALLET_H
#define INSTRUCTION_WALLET_H

#include "access/customer.h"
#include "base/money.h"
#include "ledger/lots.h"

typedef struct Funds
{
	TimestampTz as_of; /* the time of the newest entry */
	int64 balance;
	int64 held;
	Lots promo; /* the part that no hold reserves */
} Funds;

typedef struct Wallet
{
	Customer customer;
	Currency currency;
	Funds funds;
} Wallet;

/* Each needs wallet->customer, and runs between store_begin_writes and store_end_writes. */
extern void wallet_lock(Wallet *wallet);
extern void wallet_settle(Wallet *wallet);
extern void wallet_read_funds(Wallet *wallet);

#endif
