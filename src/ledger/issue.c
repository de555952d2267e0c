/* Moves face value from a wallet into its vouchers. */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/memutils.h"
#include "utils/timestamp.h"

#include "base/errors.h"
#include "base/ids.h"
#include "json/digest.h"
#include "ledger/issue.h"
#include "ledger/ledger.h"
#include "ledger/limits.h"
#include "store/write.h"

#define BATCH_SIZE 256

struct Issue
{
	Wallet *wallet;
	FaceValue face;
	const pg_uuid_t *id;
	TimestampTz started_at;
	TimestampTz first_return;
	int64 count;
	Lookup scan;
	MemoryContext scratch; /* of the rows that wait to be inserted together */
	HeapTuple rows[BATCH_SIZE];
	int waiting;
};

Issue *
issue_begin(Wallet *wallet, FaceValue face)
{
	Issue *issue = palloc(sizeof(Issue));

	*issue = (Issue){.wallet = wallet,
					 .face = face,
					 .id = new_id(),
					 .started_at = GetCurrentTimestamp(),
					 .first_return = DT_NOEND};
	issue->scratch =
		AllocSetContextCreate(CurrentMemoryContext, "instruction issue", ALLOCSET_DEFAULT_SIZES);
	values_open(&issue->scan, RowExclusiveLock);
	return issue;
}

void
issue_flush(Issue *issue)
{
	MemoryContext outer = MemoryContextSwitchTo(issue->scratch);

	store_insert_rows(issue->scan.table, issue->rows, issue->waiting);
	store_see_own_writes();
	issue->waiting = 0;
	MemoryContextSwitchTo(outer);
	MemoryContextReset(issue->scratch);
}

/* A code that was used before has an empty row, which the scan is on. */
static void
fund(Issue *issue, VoucherValue value, bool was_used)
{
	if (was_used)
		value_await_payment(&issue->scan);

	MemoryContext outer = MemoryContextSwitchTo(issue->scratch);
	ItemPointerData place = issue->scan.slot->tts_tid;

	value.customer_id = issue->wallet->customer.id;
	value.issue_id = *issue->id;
	value.face = issue->face;
	value.remaining = issue->face.amount;
	value.returns_at = Max(value.expires_at, issue->started_at);

	HeapTuple row = value_to_row(issue->scan.table, &value);

	if (!was_used)
		issue->rows[issue->waiting++] = row;
	else if (store_update(issue->scan.table, &place, row, true) != TM_Ok)
		fail_serialization();
	MemoryContextSwitchTo(outer);
	issue->first_return = Min(issue->first_return, value.returns_at);
	if (++issue->count % BATCH_SIZE == 0)
		issue_flush(issue);
}

void
issue_add_new(Issue *issue, Datum code, const pg_uuid_t *charge_id, TimestampTz expires_at)
{
	CHECK_FOR_INTERRUPTS();
	fund(issue, (VoucherValue){.code = code, .charge_id = *charge_id, .expires_at = expires_at},
		 false);
}

void
issue_add(Issue *issue, Datum code, const pg_uuid_t *charge_id, TimestampTz expires_at)
{
	VoucherValue old;
	bool was_used = value_find(&issue->scan, code, issue->wallet->customer.id, &old);

	if (was_used && (old.remaining > 0 || value_accepts_payments(&old)))
		FAIL(ERRCODE_WRONG_STATE,
			 "Cancel it with instruction_cancel_vouchers(), or use another code.",
			 "voucher \"%.*s\" still %s", TEXT_ARGS(text_from_datum(code)),
			 old.remaining > 0 ? "holds value" : "accepts payments");
	fund(issue, (VoucherValue){.code = code, .charge_id = *charge_id, .expires_at = expires_at},
		 was_used);
}

static bool
is_same_value(const VoucherValue *old, FaceValue face)
{
	return old->face.amount == face.amount && old->face.slices.count == face.slices.count &&
		   old->face.slices.is_open == face.slices.is_open &&
		   (old->lacks_terms ||
			(old->face.least_draw == face.least_draw && old->face.target == face.target));
}

/* A refund of the fee alone must not let a voucher that was paid out be funded again. */
static bool
is_same_voucher(const VoucherValue *old, const pg_uuid_t *charge_id)
{
	return old->remaining > 0 || value_accepts_payments(old) ||
		   uuid_equal(&old->charge_id, charge_id) || (old->is_drawn && !old->is_cancelled);
}

bool
issue_add_unless_funded(Issue *issue, Datum code, const pg_uuid_t *charge_id,
						TimestampTz expires_at)
{
	VoucherValue old;
	bool was_used = value_find(&issue->scan, code, issue->wallet->customer.id, &old);
	bool is_funded = was_used && is_same_voucher(&old, charge_id);

	if (!is_funded)
		fund(issue, (VoucherValue){.code = code, .charge_id = *charge_id, .expires_at = expires_at},
			 was_used);
	else if (!is_same_value(&old, issue->face))
		FAIL(ERRCODE_HISTORY_IS_FINAL, "Store the instructions that it was issued with.",
			 "voucher \"%.*s\" is already funded, with another value or other terms",
			 TEXT_ARGS(text_from_datum(code)));
	return !is_funded;
}

static void
post_issue(Issue *issue, Text reference, int64 total)
{
	static const char *const accounts[] = {"voucher_value"};
	static const char *const detail_names[] = {"voucher_count", "target_minor"};
	static JsonShape house_shape = JSON_SHAPE(accounts);
	static JsonShape details_shape = JSON_SHAPE(detail_names);
	Entry entry;

	entry_clear(&entry);
	entry_set(&entry, ENTRY_ID, UUIDPGetDatum(issue->id));
	entry_set_text(&entry, ENTRY_KIND, KIND_ISSUE);
	entry_set_text(&entry, ENTRY_REFERENCE, reference);
	entry_set(&entry, ENTRY_AMOUNT, Int64GetDatum(-total));
	entry_set_json(&entry, ENTRY_HOUSE, &house_shape, (Json[]){json_int(total)});
	entry_set_json(&entry, ENTRY_DETAILS, &details_shape,
				   (Json[]){json_int(issue->count),
							issue->face.target > 0 ? json_int(issue->face.target) : NO_JSON});
	ledger_post(issue->wallet, &entry, NULL, NULL);
}

int64
issue_finish(Issue *issue, Text reference, int64 fee)
{
	int64 total = money_times(issue->face.amount, issue->count);

	issue_flush(issue);
	lookup_close(&issue->scan);
	MemoryContextDelete(issue->scratch);
	if (issue->count == 0)
		return 0;
	wallet_read_funds(issue->wallet);
	limits_check_issue(issue->wallet, total, fee);
	post_issue(issue, reference, total);
	if (issue->first_return != DT_NOEND)
	{
		call_private("schedule_return", 2,
					 (Datum[]){Int64GetDatum(issue->wallet->customer.id),
							   TimestampTzGetDatum(issue->first_return)});
		store_see_own_writes();
	}
	return total;
}
