/* What an inserted, deleted or updated row of an attached table means for billing. */
#include "postgres.h"

#include "utils/fmgroids.h"

#include "access/access.h"
#include "attach/deferred.h"
#include "attach/edits.h"
#include "attach/row_events.h"
#include "base/errors.h"
#include "ledger/value_row.h"

typedef struct Update
{
	VoucherGroups *groups;
	Rows *before;
	Rows *after;
	Identity old;
	Identity new;
} Update;

static NewVoucher
read_voucher(Rows *rows, Identity identity)
{
	Attachment *table = &rows->table;

	return (NewVoucher){identity.owner,
						identity.code,
						host_text(&table->campaign, rows->row),
						row_instructions(rows),
						{table->owner.name, table->code.name, table->campaign.name, table->place},
						table->holds_value,
						host_deadline(&table->expires, rows->row)};
}

static void
mark(VoucherGroups *groups, VoucherAction action, Text owner, Text code)
{
	if (code.data)
		groups_add(
			groups,
			&(VoucherGroup){.action = action, .owner = owner, .instructions = {.kind = JSON_NULL}},
			code, DT_NOEND);
}

static List *
former_owners(Text code)
{
	return code.data ? voucher_former_owners(code) : NIL;
}

/* True if the row was still waiting to be billed, and now no longer is. */
static bool
withdraw_waiting(Rows *rows, Identity identity)
{
	if (!rows->table.is_deferred || identity.owner.data == NULL || deferred_is_empty())
		return false;

	NewVoucher voucher = read_voucher(rows, identity);

	return deferred_remove(&voucher);
}

void
row_inserted(VoucherGroups *groups, Rows *rows)
{
	Identity identity = row_identity(rows);

	if (identity.is_deleted)
		return;
	if (identity.owner.data == NULL)
	{
		if (access_is_signed_in_user())
			FAIL(
				ERRCODE_INSUFFICIENT_PRIVILEGE, "Name the signed-in user as its owner.",
				"permission denied: a signed-in user may not write a voucher that nobody pays for");
		return;
	}

	NewVoucher voucher = read_voucher(rows, identity);

	if (!rows->table.is_deferred)
	{
		billing_add(groups, &voucher);
		return;
	}
	billing_check_reach(voucher.owner); /* the role may be another by the commit */
	deferred_add(&voucher);
}

void
row_deleted(VoucherGroups *groups, Rows *rows)
{
	Identity identity = row_identity(rows);
	ListCell *cell;

	if (identity.is_deleted || withdraw_waiting(rows, identity))
		return;
	if (identity.owner.data)
	{
		mark(groups, ACTION_FREE, identity.owner, identity.code);
		return;
	}
	foreach (cell, former_owners(identity.code))
		mark(groups, ACTION_FREE, ((Customer *) lfirst(cell))->user_id, identity.code);
}

/* The row's own insert may then be yet to be billed, with the values that it had. */
static bool
is_inside_a_trigger(void)
{
	return DatumGetInt32(OidFunctionCall0(F_PG_TRIGGER_DEPTH)) > 1;
}

/* An owner that is not registered may have been erased. */
static bool
is_billed(Identity identity)
{
	Customer customer;

	if (!customer_by_user(&customer, identity.owner))
		return former_owners(identity.code) != NIL;
	return identity.code.data && voucher_is_billed(identity.code, customer.id);
}

static bool
is_funded(Identity identity)
{
	Customer customer;

	return identity.code.data && customer_by_user(&customer, identity.owner) &&
		   value_exists(identity.code, customer.id);
}

/* For an update that leaves the row the same voucher of the same payer. */
static void
keep_value(const Update *update, Identity voucher)
{
	const Attachment *table = &update->after->table;
	bool is_redated = !rows_hold_same_value(update->before, update->after, &table->expires);
	bool is_edited = !rows_hold_same_value(update->before, update->after, &table->instructions);

	if (!is_redated && !is_edited)
		return;

	bool has_value = is_funded(voucher);

	if (!has_value && !(table->holds_value && is_inside_a_trigger()))
		return;
	if (is_edited)
		check_value_edit(update->before, update->after, voucher.code);
	if (is_redated && !has_value)
		FAIL(ERRCODE_HISTORY_IS_FINAL, "Set it in a BEFORE INSERT trigger.",
			 "a trigger cannot update the expiry of a voucher that is not funded yet");
	if (is_redated)
		groups_add(update->groups,
				   &(VoucherGroup){.action = ACTION_REDATE,
								   .owner = voucher.owner,
								   .instructions = {.kind = JSON_NULL}},
				   voucher.code, host_deadline(&table->expires, update->after->row));
}

/* An unbilled row that gets another owner or code is a new voucher. */
static void
update_owned(const Update *update)
{
	Identity old = update->old;
	Identity new = update->new;

	if (text_not_distinct(old.code, new.code) &&
		(new.owner.data == NULL || text_equal(old.owner, new.owner)))
	{
		check_edit(update->before, update->after, old, is_inside_a_trigger() || is_billed(old));
		keep_value(update, old);
		if (new.owner.data == NULL)
			mark(update->groups, ACTION_DISOWN, old.owner, old.code);
	}
	else if (is_inside_a_trigger())
		FAIL(ERRCODE_HISTORY_IS_FINAL, "Set them in a BEFORE INSERT trigger.",
			 "a trigger cannot update the owner or code of a voucher");
	else if (is_billed(old))
		fail_renamed(old.code);
	else
		row_inserted(update->groups, update->after);
}

/* A voucher that has lost its owner is still the one that was paid for. */
static void
keep_with_payer(const Update *update, Text payer)
{
	if (!text_not_distinct(update->old.code, update->new.code))
		fail_renamed(update->old.code);

	Identity paid = {payer, update->old.code, false};

	check_edit(update->before, update->after, paid, true);
	keep_value(update, paid);
	if (update->new.owner.data == NULL)
		return;

	NewVoucher voucher = read_voucher(update->after, update->new);

	voucher.holds_value = false; /* its value was never taken from it */
	/* Billing it costs nothing unless it was refunded, and checks it against what was paid for. */
	mark(update->groups, ACTION_OWN_AGAIN, payer, voucher.code);
	billing_add(update->groups, &voucher);
}

static void
update_ownerless(const Update *update)
{
	List *payers = former_owners(update->old.code);
	ListCell *cell;

	foreach (cell, payers)
	{
		Text payer = ((Customer *) lfirst(cell))->user_id;

		if (update->new.owner.data == NULL || text_equal(update->new.owner, payer))
		{
			keep_with_payer(update, payer);
			return;
		}
	}
	foreach (cell, payers)
		mark(update->groups, ACTION_FREE, ((Customer *) lfirst(cell))->user_id, update->old.code);
	row_inserted(update->groups, update->after);
}

static bool
is_unchanged(const Update *update)
{
	const Attachment *table = &update->after->table;

	return text_not_distinct(update->old.owner, update->new.owner) &&
		   text_not_distinct(update->old.code, update->new.code) &&
		   rows_hold_same_value(update->before, update->after, &table->instructions) &&
		   rows_hold_same_value(update->before, update->after, &table->campaign) &&
		   rows_hold_same_value(update->before, update->after, &table->expires);
}

void
row_updated(VoucherGroups *groups, Rows *before, Rows *after)
{
	Update update = {groups, before, after, row_identity(before), row_identity(after)};

	if (update.old.is_deleted || update.new.is_deleted)
	{
		row_deleted(groups, before);
		row_inserted(groups, after);
	}
	else if (is_unchanged(&update))
		return;
	else if (withdraw_waiting(before, update.old))
		row_inserted(groups, after);
	else if (update.old.owner.data)
		update_owned(&update);
	else
		update_ownerless(&update);
}
