/* instruction_charge: lock, replay or price, post, and answer. */
#include "postgres.h"

#include "access/access.h"
#include "base/bounds.h"
#include "base/digest.h"
#include "base/ids.h"
#include "base/json_write.h"
#include "base/store.h"
#include "engine/payload.h"
#include "engine/pricing.h"
#include "ledger/charge.h"
#include "ledger/receipt.h"
#include "ledger/vouchers.h"

enum
{
	ARG_INSTRUCTIONS,
	ARG_USER_ID,
	ARG_REFERENCE,
	ARG_VOUCHER_CODES,
	ARG_CAMPAIGN,
	ARG_QUOTE_ID
};

typedef struct Request
{
	Json payload;
	bool has_codes;
	Codes codes;
	Text campaign;
	const pg_uuid_t *quote_id;
} Request;

void
charge_wallet(Wallet *wallet, Entry *entry, const Bill *bill, TallyBatch *batch)
{
	wallet_read_funds(wallet);
	entry_set(entry, ENTRY_AMOUNT, Int64GetDatum(-bill->total));
	lots_to_column(lots_take(wallet->funds.promo, bill->total), &entry->values[ENTRY_PROMO_CHANGE],
				   &entry->nulls[ENTRY_PROMO_CHANGE]);
	ledger_post(wallet, entry, bill, batch);
}

static Request
read_request(FunctionCallInfo fcinfo)
{
	Request request = {
		.payload = payload_arg(fcinfo, ARG_INSTRUCTIONS),
		.has_codes = !PG_ARGISNULL(ARG_VOUCHER_CODES),
		.campaign =
			checked_length(optional_text_arg(fcinfo, ARG_CAMPAIGN), MAX_KEY_CHARS, "campaign"),
		.quote_id = PG_ARGISNULL(ARG_QUOTE_ID) ? NULL : PG_GETARG_UUID_P(ARG_QUOTE_ID),
	};

	if (request.has_codes)
		request.codes = codes_checked(PG_GETARG_DATUM(ARG_VOUCHER_CODES));
	return request;
}

static Arguments
request_arguments(const Request *request)
{
	Json *parts = palloc((4 + request->codes.count) * sizeof(Json));
	int count = 0;

	parts[count++] = request->payload;
	parts[count++] = json_text(request->campaign);
	parts[count++] = request->quote_id ? json_uuid(request->quote_id) : NO_JSON;
	parts[count++] = json_bool(request->has_codes);
	for (int i = 0; i < request->codes.count; i++)
		parts[count++] = json_text(text_from_datum(request->codes.codes[i]));
	return (Arguments){parts, count};
}

static void
price_request(Bill *bill, const Request *request, const Wallet *wallet, const pg_uuid_t *charge_id)
{
	if (request->quote_id == NULL)
	{
		price_payload(bill, request->payload, &wallet->customer, COUNT_FROM_PAYLOAD);
		bill_detach(bill);
		return;
	}

	Datum args[] = {Int64GetDatum(wallet->customer.id), UUIDPGetDatum(request->quote_id),
					UUIDPGetDatum(digest_json(&request->payload, 1)), UUIDPGetDatum(charge_id)};

	bill_from_datum(bill, call_private("pay_payload_quote", lengthof(args), args));
	bill_fill_values(bill, request->payload);
	store_see_latest();
}

static void
record_codes(Entry *entry, Codes codes, const Bill *bill)
{
	codes_require_count(codes, bill->count);
	vouchers_add_all(codes, (Payment){bill->customer_id, DatumGetUUIDP(entry->values[ENTRY_ID]),
									  VOUCHER_BILLED});
	entry_set(entry, ENTRY_VOUCHER_CODES, codes_to_datum(codes));
}

static Datum
charge_anew(Wallet *wallet, Entry *entry, const Request *request)
{
	const pg_uuid_t *id = new_id();
	Bill bill;

	entry_set(entry, ENTRY_ID, UUIDPGetDatum(id));
	entry_set_text(entry, ENTRY_CAMPAIGN, request->campaign);
	price_request(&bill, request, wallet, id);
	if (request->has_codes)
		record_codes(entry, request->codes, &bill);
	charge_wallet(wallet, entry, &bill, NULL);
	return receipt_new(wallet, entry, &bill);
}

PG_FUNCTION_INFO_V1(instruction_charge);
Datum
instruction_charge(PG_FUNCTION_ARGS)
{
	Request request = read_request(fcinfo);
	Wallet wallet;
	Entry entry;

	entry_clear(&entry);
	entry_set_text(&entry, ENTRY_KIND, KIND_CHARGE);
	entry_set_text(&entry, ENTRY_REFERENCE, optional_text_arg(fcinfo, ARG_REFERENCE));

	store_begin_writes(request.quote_id ? WRITES_OF_ANY_CALL : WRITES_OF_A_CHARGE);
	wallet_claim(&wallet, optional_text_arg(fcinfo, ARG_USER_ID), MAY_TRANSACT);

	Datum receipt = ledger_find_earlier(&wallet, &entry, request_arguments(&request))
						? receipt_replayed(&wallet, &entry, request.payload)
						: charge_anew(&wallet, &entry, &request);

	store_end_writes();
	return receipt;
}
