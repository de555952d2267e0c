/* Reads entries as an accountant would: which account each leg belongs to. */
#ifndef INSTRUCTION_ACCOUNTS_H
#define INSTRUCTION_ACCOUNTS_H

#include "ledger/entry.h"

/* An amount is positive when its account gains. */
typedef struct Posting
{
	Text account;
	int32 item_id; /* 0 for none */
	int128 amount;
	int128 units; /* these three are an item's */
	int64 promotional;
	int64 tax;
} Posting;

#define REMEMBERED_UNITS 64

/* Follows one wallet's entries, in order. Start it zeroed. */
typedef struct Bookkeeper
{
	bool has_begun;
	int64 held_promo;	  /* which an entry's running totals leave out */
	MemoryContext memory; /* for the bills, which a wallet's charges tend to share */
	struct BillUnits
	{
		pg_uuid_t key;
		int64 count;	/* 0 until it is read */
		int line_count; /* of pay_counts, which is null if all are 1 */
		const int64 *pay_counts;
	} bills[REMEMBERED_UNITS];
} Bookkeeper;

/* Takes every entry of the stretch. Returns how many postings it made. */
extern int entry_postings(Bookkeeper *keeper, const Entry *entry, bool is_operator,
						  Posting **postings);

#endif
