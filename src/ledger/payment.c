/*
 * instruction_pay_in. Money from outside needs only its voucher's lock: if the issuer's wallet is
 * busy, the entry is left in waiting.c. SQL handles what few payments meet: see
 * sql/ledger/payments.sql.
 */
#include "postgres.h"

#include "utils/timestamp.h"

#include "access/access.h"
#include "base/errors.h"
#include "base/ids.h"
#include "catalog/minor.h"
#include "json/arguments.h"
#include "ledger/receipt.h"
#include "ledger/value_row.h"
#include "ledger/waiting.h"
#include "store/row_lock.h"

enum
{
	ARG_USER_ID,
	ARG_CODE,
	ARG_AMOUNT,
	ARG_REFERENCE,
	ARG_FROM_USER,
	ARG_META,
	ARG_ID
};

typedef struct PayIn
{
	Wallet issuer;
	bool has_wallet; /* the issuer's, locked and settled */
	int64 spendable; /* these two are what it found without that */
	TimestampTz time;
	Wallet *payer;	/* null unless it is on this ledger */
	Text from_user; /* none for money from outside */
	Text code;
	Text reference;
	Numeric given;
	int64 amount;
	NullableDatum meta;
	VoucherValue voucher;
	const pg_uuid_t *id;
} PayIn;

/* Takes both wallets, in their order. */
static Wallet *
claim_payer(FunctionCallInfo fcinfo)
{
	Wallet *payer = palloc(sizeof(Wallet));

	call_private("claim_both", 2,
				 (Datum[]){PG_GETARG_DATUM(ARG_FROM_USER), PG_GETARG_DATUM(ARG_USER_ID)});
	store_see_latest();
	wallet_claim(payer, optional_text_arg(fcinfo, ARG_FROM_USER), MAY_TRANSACT);
	return payer;
}

static void
queue_for_wallet(PayIn *payment, Text user_id)
{
	wallet_claim(&payment->issuer, user_id, MAY_TRANSACT);
	payment->has_wallet = true;
}

/* It never waits, since whoever has the wallet may be waiting for this payment's voucher. */
static void
take_wallet_if_free(PayIn *payment)
{
	payment->has_wallet = wallet_lock_if_free(&payment->issuer);
	access_recheck(&payment->issuer.customer, MAY_TRANSACT);
	if (!payment->has_wallet)
		return;
	waiting_cancel(&payment->issuer);
	wallet_settle(&payment->issuer);
}

static int64
left_to_pay(const VoucherValue *voucher)
{
	return voucher->face.target - voucher->paid;
}

/*
 * Whoever has the voucher may go on to a write-off, which waits for every payment that has begun.
 * So this one backs off to wait. It must not keep the voucher, since it may then need the wallet.
 */
static bool
lock_voucher_or_back_off(const PayIn *payment, const Lookup *scan)
{
	ItemPointerData row = scan->slot->tts_tid;

	if (store_lock_row(scan->table, row, LockTupleNoKeyExclusive, LockWaitSkip, 0) == TM_Ok)
		return true;
	waiting_cancel(&payment->issuer);
	store_await_row(scan->table, row, LockTupleNoKeyExclusive);
	return false;
}

/* False if another transaction took the voucher first. The payment must then begin again. */
static bool
try_to_add(PayIn *payment)
{
	VoucherValue *voucher = &payment->voucher;
	int64 issuer_id = payment->issuer.customer.id;
	Datum code = text_to_datum(payment->code);
	Lookup scan;

	payment->amount = checked_minor(payment->given, &payment->issuer.currency, "amount", 1);
	values_open(&scan, RowExclusiveLock);
	if (!value_find(&scan, code, issuer_id, voucher) || !value_accepts_payments(voucher) ||
		payment->amount > left_to_pay(voucher))
	{
		call_private("refuse_payment", 2, (Datum[]){Int64GetDatum(issuer_id), code});
		elog(ERROR, "a payment was not refused");
	}
	voucher->paid += payment->amount;

	bool is_added = (payment->has_wallet || lock_voucher_or_back_off(payment, &scan)) &&
					value_try_to_replace(&scan, voucher);

	lookup_close(&scan);
	return is_added;
}

/* Taking the voucher may have meant a wait. */
static void
require_unexpired(const PayIn *payment)
{
	if (payment->voucher.expires_at <= GetCurrentTimestamp())
		FAIL(ERRCODE_WRONG_STATE, "See instruction.voucher_targets.",
			 "voucher \"%.*s\" has expired", TEXT_ARGS(payment->code));
}

static void
debit_payer(const PayIn *payment)
{
	static const char *const names[] = {"code", "from_user", "to_user"};
	static JsonShape shape = JSON_SHAPE(names);
	Entry entry;

	entry_begin(&entry, TEXT("pay_out"), json_as_text(json_uuid(payment->id)));
	entry_set(&entry, ENTRY_AMOUNT, Int64GetDatum(-payment->amount));
	entry_set_house(&entry, TEXT("transit"), payment->amount);
	entry_set_json(&entry, ENTRY_DETAILS, &shape,
				   (Json[]){json_text(payment->code), json_text(payment->from_user),
							json_text(payment->issuer.customer.user_id)});
	wallet_read_funds(payment->payer);
	ledger_post(payment->payer, &entry, NULL, NULL);
}

/* Booking may give a waiting payment another balance and time, so it keeps those of its receipt. */
static void
set_receipt_keys(Entry *entry, const PayIn *payment, int64 recovered)
{
	static const char *const names[] = {"meta",		   "code",
										"from_user",   "issue_id",
										"left_to_pay", "left_to_pay_minor",
										"recovered",   "recovered_minor",
										"balance",	   "balance_minor",
										"created_at"};
	static JsonShape shape = JSON_SHAPE(names);
	bool waits = !payment->has_wallet;
	int64 balance = waits ? money_add(payment->spendable, payment->amount) : 0;
	int64 left = left_to_pay(&payment->voucher);
	int digits = payment->issuer.currency.digits;
	Json fields[] = {payment->meta.isnull ? NO_JSON : meta_checked(payment->meta.value),
					 json_text(payment->code),
					 json_text(payment->from_user),
					 json_uuid(&payment->voucher.issue_id),
					 json_units(left, digits),
					 json_int(left),
					 json_units(recovered, digits),
					 json_int(recovered),
					 waits ? json_units(balance, digits) : NO_JSON,
					 waits ? json_int(balance) : NO_JSON,
					 waits ? json_timestamp(payment->time) : NO_JSON};

	entry_set_json(entry, ENTRY_DETAILS, &shape, fields);
}

/* Or a loan that a stolen card funded could be drawn, written off, and its repayment withdrawn. */
static int64
repay_write_offs(const PayIn *payment)
{
	Datum args[] = {Int64GetDatum(payment->issuer.customer.id), UUIDPGetDatum(payment->id),
					Int64GetDatum(payment->amount), UUIDPGetDatum(&payment->voucher.issue_id)};

	if (!has_write_offs(&payment->issuer.customer))
		return 0;

	int64 recovered = DatumGetInt64(call_private("repay_since_issue", lengthof(args), args));

	store_see_latest();
	return recovered;
}

static Text
source_account(const PayIn *payment)
{
	if (payment->payer)
		return TEXT("transit");
	return payment->from_user.data ? TEXT("other_ledgers") : TEXT("external");
}

static void
post_now(PayIn *payment, Entry *entry)
{
	waiting_reserve_reference(entry);
	if (payment->payer)
		debit_payer(payment);
	set_receipt_keys(entry, payment, repay_write_offs(payment));
	entry_set_house(entry, source_account(payment), -payment->amount);
	wallet_read_funds(&payment->issuer);
	ledger_post(&payment->issuer, entry, NULL, NULL);
}

static void
leave_waiting(const PayIn *payment, Entry *entry)
{
	entry_set(entry, ENTRY_CREATED_AT, TimestampTzGetDatum(payment->time));
	set_receipt_keys(entry, payment, 0);
	ledger_sign(entry);
	waiting_add(entry);
}

static bool
begin_without_wallet(PayIn *payment)
{
	TimestampTz now = GetCurrentTimestamp();

	payment->time = in_open_books(now);
	return waiting_begin(&payment->issuer, now, &payment->spendable);
}

/* Begins the entry, or else finds the one that the same call made before. */
static bool
find_earlier(const PayIn *payment, Entry *entry)
{
	Json parts[] = {
		json_text(payment->code), json_numeric(payment->given), json_text(payment->from_user),
		payment->meta.isnull ? json_text(NO_TEXT) : json_from_datum(payment->meta.value)};
	Arguments request = listed_arguments(parts, lengthof(parts));

	entry_begin(entry, KIND_PAY_IN, payment->reference);
	entry_set(entry, ENTRY_CUSTOMER_ID, Int64GetDatum(payment->issuer.customer.id));
	if (ledger_find_earlier(&payment->issuer, entry, request))
		return true;
	if (!waiting_find(entry))
		return false;
	ledger_require_same(entry, request);
	return true;
}

/*
 * False for a replay, which takes the wallet so that its commit waits for a standby. The voucher
 * is read under the same snapshot as the reference, so a twin that commits meanwhile is noticed.
 */
static bool
add_to_voucher(PayIn *payment, Entry *entry)
{
	for (;; store_see_latest())
	{
		if (!payment->has_wallet && !begin_without_wallet(payment))
			queue_for_wallet(payment, payment->issuer.customer.user_id);

		bool is_replay = find_earlier(payment, entry);

		if (is_replay && payment->has_wallet)
			return false;
		if (!is_replay && try_to_add(payment))
			return true;
		if (is_replay)
		{
			waiting_cancel(&payment->issuer);
			queue_for_wallet(payment, payment->issuer.customer.user_id);
		}
	}
}

static Datum
pay_or_replay(PayIn *payment)
{
	Entry entry;

	if (!add_to_voucher(payment, &entry))
		return receipt_replayed(&payment->issuer, &entry, NO_JSON);
	require_unexpired(payment);
	if (!payment->has_wallet)
		take_wallet_if_free(payment);
	if (payment->id == NULL)
		payment->id = new_id();
	entry_set(&entry, ENTRY_ID, UUIDPGetDatum(payment->id));
	entry_set(&entry, ENTRY_AMOUNT, Int64GetDatum(payment->amount));
	if (payment->has_wallet)
		post_now(payment, &entry);
	else
		leave_waiting(payment, &entry);
	return receipt_new(&payment->issuer, &entry, NULL);
}

/* A payment from another ledger brings its id. */
static Datum
pay_as_called(FunctionCallInfo fcinfo, const pg_uuid_t *id)
{
	Text user_id = optional_text_arg(fcinfo, ARG_USER_ID);
	PayIn payment = {.from_user = optional_text_arg(fcinfo, ARG_FROM_USER),
					 .reference = optional_text_arg(fcinfo, ARG_REFERENCE),
					 .given = optional_numeric_arg(fcinfo, ARG_AMOUNT),
					 .meta = fcinfo->args[ARG_META],
					 .id = id};
	Wallet *issuer = &payment.issuer;

	store_begin_writes(WRITES_OF_A_PAYMENT);
	if (id == NULL && payment.from_user.data && user_id.data)
		payment.payer = claim_payer(fcinfo);
	if (payment.from_user.data)
		queue_for_wallet(&payment, user_id);
	else
		access_get_customer(&issuer->customer, user_id, MAY_TRANSACT);
	issuer->currency = catalog_currency(catalog_get(), issuer->customer.currency);
	payment.code = checked_key(optional_text_arg(fcinfo, ARG_CODE), "code");

	Datum receipt = pay_or_replay(&payment);

	store_end_writes();
	return receipt;
}

PG_FUNCTION_INFO_V1(instruction_pay_in);
Datum
instruction_pay_in(PG_FUNCTION_ARGS)
{
	return pay_as_called(fcinfo, NULL);
}

PG_FUNCTION_INFO_V1(instruction_accept_payment);
Datum
instruction_accept_payment(PG_FUNCTION_ARGS)
{
	return pay_as_called(fcinfo, PG_GETARG_UUID_P(ARG_ID));
}
