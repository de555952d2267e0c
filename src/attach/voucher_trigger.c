/* The statement triggers on attached tables. */
#include "postgres.h"

#include "utils/fmgroids.h"

#include "access/access.h"
#include "attach/host_row.h"
#include "attach/voucher_groups.h"
#include "base/bounds.h"
#include "base/digest.h"
#include "base/errors.h"
#include "base/ids.h"
#include "base/json_write.h"
#include "base/store.h"
#include "engine/payload.h"
#include "engine/pricing.h"
#include "ledger/charge.h"

static void
add_row_to_bill(VoucherGroups *groups, Rows *rows)
{
	HostTable *table = &rows->table;
	Text owner = host_text(&table->owner, rows->row);

	if (owner.data == NULL)
		return;

	Text code = checked_key(host_text(&table->code, rows->row), table->code.name);
	Text campaign =
		checked_length(host_text(&table->campaign, rows->row), MAX_KEY_CHARS, table->campaign.name);
	Json instructions = host_instructions(table, rows->row);

	if (json_is_missing(instructions))
		host_fail_no_instructions(table, code);
	groups_add(groups, checked_key(owner, table->owner.name), campaign, instructions, code);
}

static void
name_voucher(void *group)
{
	errcontext("billing voucher \"%.*s\"",
			   TEXT_ARGS(text_from_datum(((VoucherGroup *) group)->codes.codes[0])));
}

/* False if the owner is unregistered. One that a bound role may not name is an error. */
static bool
lock_owner(Wallet *wallet, Text owner)
{
	if (!customer_by_user(&wallet->customer, owner))
		return false;
	if (access_is_confined_from(&wallet->customer))
		customer_fail_unknown(owner);
	wallet_lock(wallet);
	return true;
}

static void
charge_group(VoucherGroup *group, TallyBatch *batch)
{
	const pg_uuid_t *id = new_id();
	Wallet wallet;
	Entry entry;
	Bill bill;

	if (!lock_owner(&wallet, group->owner))
		customer_fail_unknown(group->owner);
	wallet_settle(&wallet);

	Json payload = payload_checked(group->instructions);
	Codes billed = vouchers_add(&group->codes, (Payment){wallet.customer.id, id, VOUCHER_BILLED});

	if (billed.count > 0)
		call_private("refuse_unpaid_features", 3,
					 (Datum[]){Int64GetDatum(wallet.customer.id), codes_to_datum(billed),
							   json_to_datum(payload)});
	if (group->codes.count == 0)
		return;
	price_payload(&bill, payload, &wallet.customer, group->codes.count);
	bill_detach(&bill);

	entry_clear(&entry);
	entry_set(&entry, ENTRY_ID, UUIDPGetDatum(id));
	entry_set_text(&entry, ENTRY_KIND, KIND_CHARGE);
	entry_set_text(&entry, ENTRY_REFERENCE, json_as_text(json_uuid(id)));
	entry_set_text(&entry, ENTRY_CAMPAIGN, group->campaign);
	entry_set(&entry, ENTRY_VOUCHER_CODES, codes_to_datum(group->codes));
	charge_wallet(&wallet, &entry, &bill, batch);
}

static void
bill_group(VoucherGroup *group, void *batch)
{
	ErrorContextCallback context = {error_context_stack, name_voucher, group};

	error_context_stack = &context;
	charge_group(group, batch);
	error_context_stack = context.previous;
}

static void
bill_groups(VoucherGroups *groups)
{
	TallyBatch batch = tally_begin();

	groups_finish(groups, bill_group, &batch);
	tally_write(&batch);
}

static void
bill_inserted(const TriggerData *trigger)
{
	VoucherGroups *groups = groups_begin();
	Rows rows;

	for (rows_open(&rows, trigger, trigger->tg_newtable); rows_next(&rows);)
		add_row_to_bill(groups, &rows);
	rows_close(&rows);
	bill_groups(groups);
}

/* Takes the wallet, so that a concurrent insert of the code cannot think it still billed. */
static void
free_group(VoucherGroup *group, void *unused)
{
	Wallet wallet;

	if (lock_owner(&wallet, group->owner))
		vouchers_set_state(group->codes, wallet.customer.id, VOUCHER_FREED);
}

static void
free_deleted(const TriggerData *trigger)
{
	VoucherGroups *groups = groups_begin();
	Rows rows;

	for (rows_open(&rows, trigger, trigger->tg_oldtable); rows_next(&rows);)
	{
		Text owner = host_text(&rows.table.owner, rows.row);
		Text code = host_text(&rows.table.code, rows.row);

		if (owner.data && code.data)
			groups_add(groups, owner, NO_TEXT, json_text(NO_TEXT), code);
	}
	rows_close(&rows);
	groups_finish(groups, free_group, NULL);
}

static bool
same_text(HostColumn *column, const Rows *before, const Rows *after)
{
	return json_identical(json_text(host_text(column, before->row)),
						  json_text(host_text(column, after->row)));
}

static bool
same_instructions(Rows *before, Rows *after)
{
	Json old = host_instructions(&before->table, before->row);
	Json new = host_instructions(&after->table, after->row);

	return json_identical(old, new) || uuid_equal(digest_json(&old, 1), digest_json(&new, 1));
}

static void
refuse_if_billed(Rows *rows)
{
	Text owner = host_text(&rows->table.owner, rows->row);
	Text code = host_text(&rows->table.code, rows->row);
	Customer customer;

	/* The row's own insert may be yet to be billed, with the values that it had then. */
	if (owner.data && DatumGetInt32(OidFunctionCall0(F_PG_TRIGGER_DEPTH)) > 1)
		FAIL(ERRCODE_HISTORY_IS_FINAL, "Set them in a BEFORE INSERT trigger.",
			 "a trigger cannot update the owner, code or instructions of a voucher");
	if (owner.data && code.data && customer_by_user(&customer, owner) &&
		voucher_is_billed(code, customer.id))
		FAIL(ERRCODE_HISTORY_IS_FINAL, "Delete the voucher and insert a new one.",
			 "cannot change the owner, code or instructions of billed voucher \"%.*s\"",
			 TEXT_ARGS(code));
}

/* An unbilled row that gains an owner, or another code, is a new voucher. */
static void
check_updated(const TriggerData *trigger)
{
	VoucherGroups *groups = groups_begin();
	Rows before;
	Rows after;

	/* The tables pair up row by row, unless a trigger dropped a row between partitions. */
	if (tuplestore_tuple_count(trigger->tg_oldtable) !=
		tuplestore_tuple_count(trigger->tg_newtable))
		FAIL(ERRCODE_HISTORY_IS_FINAL, "Delete the voucher instead.",
			 "an update lost a voucher between partitions");
	rows_open(&before, trigger, trigger->tg_oldtable);
	rows_open(&after, trigger, trigger->tg_newtable);
	while (rows_next(&before) && rows_next(&after))
	{
		bool same_voucher = same_text(&after.table.owner, &before, &after) &&
							same_text(&after.table.code, &before, &after);

		if (!same_voucher || !same_instructions(&before, &after))
			refuse_if_billed(&before);
		if (!same_voucher)
			add_row_to_bill(groups, &after);
	}
	rows_close(&after);
	rows_close(&before);
	bill_groups(groups);
}

PG_FUNCTION_INFO_V1(instruction_voucher_trigger);
Datum
instruction_voucher_trigger(PG_FUNCTION_ARGS)
{
	const TriggerData *trigger = castNode(TriggerData, fcinfo->context);

	store_begin_writes();
	catalog_require_set_up(catalog_get());
	if (TRIGGER_FIRED_BY_INSERT(trigger->tg_event) && trigger->tg_newtable)
		bill_inserted(trigger);
	else if (TRIGGER_FIRED_BY_UPDATE(trigger->tg_event) && trigger->tg_oldtable &&
			 trigger->tg_newtable)
		check_updated(trigger);
	else if (TRIGGER_FIRED_BY_TRUNCATE(trigger->tg_event) || trigger->tg_oldtable)
		free_deleted(trigger);
	else
		FAIL(ERRCODE_WRONG_STATE, "Use instruction_attach().",
			 "a billing trigger lacks its transition tables");
	store_end_writes();
	return PointerGetDatum(NULL);
}
