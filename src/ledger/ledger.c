/*
 * The one place where money moves. An entry is one row that holds all its
 * legs: the customer's, the items' and the house accounts'. They sum to zero.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/table.h"
#include "catalog/pg_type.h"
#include "utils/array.h"
#include "utils/timestamp.h"

#include "access/access.h"
#include "access/audit.h"
#include "base/bounds.h"
#include "base/errors.h"
#include "base/ids.h"
#include "catalog/cache.h"
#include "engine/usage.h"
#include "json/recode.h"
#include "ledger/feed.h"
#include "ledger/ledger.h"
#include "ledger/limits.h"
#include "ledger/month_total.h"
#include "ledger/spent.h"
#include "ledger/tax.h"
#include "store/row.h"

Arguments
listed_arguments(const Json *values, int count)
{
	Json *list = palloc(sizeof(Json));

	*list = json_array(values, count);
	return (Arguments){list, 1};
}

void
ledger_require_same(const Entry *earlier, Arguments request)
{
	if (earlier->nulls[ENTRY_REQUEST] ||
		!digest_matches(DatumGetUUIDP(earlier->values[ENTRY_REQUEST]), request.values,
						request.count))
		fail_reference_reused(entry_text(earlier, ENTRY_REFERENCE));
}

/* Replaces `entry` with the one that the keys find, which must be for the same request. */
static bool
load_earlier(Entry *entry, StoreRelation index, int key_count, const Datum *keys, Arguments request)
{
	bool found = row_fetch(PARTS(entry), index, key_count, keys) != NULL;

	if (found)
		ledger_require_same(entry, request);
	return found;
}

bool
ledger_find_earlier(const Wallet *wallet, Entry *entry, Arguments request)
{
	Datum keys[] = {entry->values[ENTRY_REFERENCE], Int64GetDatum(wallet->customer.id),
					entry->values[ENTRY_KIND]};

	checked_key(entry_text(entry, ENTRY_REFERENCE), "reference");
	if (load_earlier(entry, ENTRIES_BY_REFERENCE, lengthof(keys), keys, request))
		return true;
	entry_set(entry, ENTRY_REQUEST, UUIDPGetDatum(digest_json(request.values, request.count)));
	return false;
}

void
ledger_load_earlier(Entry *entry, Datum id, Arguments request)
{
	if (!load_earlier(entry, ENTRIES_BY_ID, 1, &id, request))
		ereport(ERROR, (errcode(ERRCODE_DATA_CORRUPTED), errmsg("a call has lost its entry"),
						errhint("Run instruction_verify().")));
}

static void
add_bill_legs(Entry *entry, const Bill *bill, const Funds *before)
{
	Datum *item_ids = palloc(bill->line_count * sizeof(Datum));
	int64 *amounts = palloc(bill->line_count * sizeof(int64));

	for (int i = 0; i < bill->line_count; i++)
	{
		item_ids[i] = Int32GetDatum(bill->lines[i].item_id);
		amounts[i] = bill->lines[i].price;
	}
	entry_set(entry, ENTRY_ITEM_IDS,
			  PointerGetDatum(construct_array(item_ids, bill->line_count, INT4OID, sizeof(int32),
											  true, TYPALIGN_INT)));
	entry_set(entry, ENTRY_ITEM_AMOUNTS, amounts_to_datum(amounts, bill->line_count));
	entry_set(entry, ENTRY_BILL_DIGEST, UUIDPGetDatum(bill_store(bill, &before->bill)));
	if (!bill->is_metered)
		return;
	entry_set(entry, ENTRY_USAGE_MONTH, DateADTGetDatum(bill->usage_month));
	usage_add(bill);
}

/* Returns what the items gained in all. */
static int128
post_item_legs(const Entry *entry, TallyBatch *batch)
{
	ItemLegs legs = entry_item_legs(entry);
	int128 total = 0;

	for (int i = 0; i < legs.count; i++)
	{
		total += legs.amounts[i];
		tally_add(batch, legs.ids[i], legs.amounts[i]);
	}
	return total;
}

static int128
house_total(const Entry *entry)
{
	Json house = entry_json(entry, ENTRY_HOUSE);
	int128 total = 0;

	for (JsonCursor account = json_open(house); json_next(&account);)
		total += json_get_int(house, account.key);
	return total;
}

static Funds
funds_after(const Wallet *wallet, const Entry *entry)
{
	const Funds *before = &wallet->funds;
	Lots promo_change = entry_lots(entry, ENTRY_PROMO_CHANGE);
	Funds after = {.as_of =
					   Max(DatumGetTimestampTz(entry->values[ENTRY_CREATED_AT]), before->as_of + 1),
				   .balance = money_add(before->balance, entry_int(entry, ENTRY_AMOUNT)),
				   .held = money_add(before->held, entry_int(entry, ENTRY_HELD_CHANGE)),
				   .promo = lots_merge(before->promo, promo_change),
				   .month = before->month};

	for (int i = 0; i < after.promo.count; i++)
	{
		if (after.promo.lots[i].amount < 0)
			elog(ERROR, "an entry spends credit that the wallet lacks");
	}
	return after;
}

/*
 * Expiries are judged together with whatever falls due beside them: see settle() in SQL. A recovery
 * is made good by the entry after it.
 */
static void
raise_alert_if_crossed(const Wallet *wallet, const Entry *entry, const Funds *before)
{
	int64 level = wallet->customer.alert_below;
	int64 spendable = wallet->funds.balance - wallet->funds.held;

	if (level > 0 && spendable < level && before->balance - before->held >= level &&
		!entry_is(entry, KIND_EXPIRY) && !entry_is(entry, KIND_RECOVERY))
		call_private("raise_alert", 2,
					 (Datum[]){Int64GetDatum(wallet->customer.id), Int64GetDatum(spendable)});
}

/* After an entry from a fast clock, later ones are ordered behind it, but keep their true time too.
 */
static void
note_true_time(const Wallet *wallet, Entry *entry, TimestampTz ordered_at)
{
	if (ordered_at == DatumGetTimestampTz(entry->values[ENTRY_CREATED_AT]) ||
		ordered_at <= GetCurrentTimestamp())
		return;
	entry_set(entry, ENTRY_CLOCK_AT, entry->values[ENTRY_CREATED_AT]);
	call_private("note_future_entries", 1, (Datum[]){Int64GetDatum(wallet->customer.id)});
}

/* Times rise strictly within a wallet, so they order its entries. */
static void
post_customer_leg(Wallet *wallet, Entry *entry)
{
	Funds after = funds_after(wallet, entry);

	limits_check_funds(wallet, entry, &after);
	/* A currency's guard updates its customers, and so learns of a first use that it cannot see. */
	if (wallet->funds.as_of == DT_NOBEGIN)
		wallet_mark_changed(wallet);
	note_true_time(wallet, entry, after.as_of);
	entry_set(entry, ENTRY_CUSTOMER_ID, Int64GetDatum(wallet->customer.id));
	entry_set(entry, ENTRY_CREATED_AT, TimestampTzGetDatum(after.as_of));
	entry_set(entry, ENTRY_BALANCE, Int64GetDatum(after.balance));
	entry_set(entry, ENTRY_HELD, Int64GetDatum(after.held));
	entry_set_text(entry, ENTRY_CURRENCY, wallet->customer.currency);
	entry_set_lots(entry, ENTRY_PROMO, after.promo);
	wallet->funds = after;
}

static void
follow_month(Wallet *wallet, Entry *entry, const Funds *before, int128 items_total)
{
	wallet->funds.month = month_total_follow(entry, before, items_total);
	tax_follow(entry, before);
	wallet->funds.tax_sums = entry->nulls[ENTRY_TAX_SUMS] ? 0 : entry->values[ENTRY_TAX_SUMS];
	if (customer_has_caps(&wallet->customer))
		spent_follow(entry, before, items_total, limits_counts_towards_caps(entry));
	wallet->funds.spent = entry->nulls[ENTRY_SPENT] ? 0 : entry->values[ENTRY_SPENT];
}

TimestampTz
in_open_books(TimestampTz time)
{
	TimestampTz closed_until = catalog_get()->closed_until;

	return Max(time, closed_until);
}

void
ledger_sign(Entry *entry)
{
	Text reason = checked_length(entry_text(entry, ENTRY_REASON), MAX_NOTE_CHARS, "reason");

	entry_set_text(entry, ENTRY_DB_ROLE, caller_name());
	entry_set_text(entry, ENTRY_ACTOR, audit_actor());
	if (reason.data == NULL)
		entry_set_text(entry, ENTRY_REASON, audit_reason());
}

static void
fill_defaults(Entry *entry)
{
	TimestampTz time = entry->nulls[ENTRY_CREATED_AT]
						   ? GetCurrentTimestamp()
						   : DatumGetTimestampTz(entry->values[ENTRY_CREATED_AT]);

	for (EntryColumn column = ENTRY_AMOUNT; column <= ENTRY_HELD; column++)
		entry_set(entry, column, Int64GetDatum(entry_int(entry, column)));
	if (entry->nulls[ENTRY_ID])
		entry_set(entry, ENTRY_ID, UUIDPGetDatum(new_id()));
	entry_set(entry, ENTRY_CREATED_AT, TimestampTzGetDatum(in_open_books(time)));
	if (entry->nulls[ENTRY_DB_ROLE])
		ledger_sign(entry);
}

/* A bill supplies the items' legs. An entry that takes from an item or a voucher has no wallet. */
void
ledger_post(Wallet *wallet, Entry *entry, const Bill *bill, TallyBatch *batch)
{
	TallyBatch own_batch = tally_begin();
	Funds before = wallet ? wallet->funds : (Funds){0};

	fill_defaults(entry);
	if (wallet)
		post_customer_leg(wallet, entry);
	if (bill)
		add_bill_legs(entry, bill, &before);
	if (bill && wallet && !wallet->customer.is_tax_exempt)
		tax_set_rates(entry);

	int128 items_total = post_item_legs(entry, batch ? batch : &own_batch);

	if (entry_int(entry, ENTRY_AMOUNT) + items_total + house_total(entry) != 0)
		elog(ERROR, "an entry does not balance");
	if (wallet)
		follow_month(wallet, entry, &before, items_total);
	row_insert(PARTS(entry), ENTRIES);
	tally_write(&own_batch);
	store_see_own_writes();
	feed_add_entry(entry, wallet);
	if (wallet == NULL)
		return;
	raise_alert_if_crossed(wallet, entry, &before);
	limits_follow_entry(wallet, entry, &before);
}
