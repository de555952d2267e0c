/* The entry that brings a payment into its issuer's wallet. */
#include "postgres.h"

#include "ledger/ledger.h"
#include "ledger/payment_entry.h"
#include "store/row.h"

bool
has_write_offs(const Wallet *issuer)
{
	return row_exists(WRITE_OFFS_BY_CUSTOMER, 1, (Datum[]){Int64GetDatum(issuer->customer.id)});
}

/* Or a loan that a stolen card funded could be drawn, written off, and its repayment withdrawn. */
static void
repay_write_offs(Wallet *issuer, Entry *entry)
{
	Datum args[] = {Int64GetDatum(issuer->customer.id), entry->values[ENTRY_ID],
					entry->values[ENTRY_AMOUNT], entry->values[ENTRY_DETAILS]};

	entry_set(entry, ENTRY_DETAILS, call_private("repay_since_issue", lengthof(args), args));
	store_see_latest();
	wallet_read_funds(issuer);
}

void
payment_post(Wallet *issuer, Entry *entry, Text account, bool may_recover)
{
	Json source = json_int(-entry_int(entry, ENTRY_AMOUNT));

	if (may_recover)
		repay_write_offs(issuer, entry);
	entry_set(entry, ENTRY_HOUSE, json_built_datum(json_object_sorted(&account, &source, 1)));
	ledger_post(issuer, entry, NULL, NULL);
}
