"""The operations of the random workload. Client.arguments fills in their parameters."""

MOVE = "%(user)s, %(amount)s::numeric, %(reference)s"
QUOTE = "(instruction_quote(%({})s::jsonb, %(user)s, 'SALE') ->> 'quote_id')::uuid".format
LIVE = "code = %(voucher)s AND deleted_at IS NULL"

WALLETS = {
    "deposit": "SELECT instruction_deposit(%(user)s, %(amount)s::numeric * 12, %(reference)s)",
    "withdraw": f"SELECT instruction_withdraw({MOVE})",
    "transfer": "CALL instruction_transfer(%(user)s, %(other)s, %(amount)s::numeric,"
                " %(reference)s)",
    "credit": f"SELECT instruction_grant_credit({MOVE}, clock_timestamp() + '1 s')",
    "hold": f"SELECT instruction_hold({MOVE}, '0.5 s')",
    "capture": "SELECT instruction_capture(%(hold)s::uuid, 0.01)",
    "release": "SELECT instruction_release(%(hold)s::uuid)",
    "adjust": "SELECT instruction_adjust(%(user)s, -%(amount)s::numeric, %(reference)s, 'manual')",
    "balance": "SELECT instruction_balance(%(user)s)",
}
CHARGES = {
    "charge": "SELECT instruction_charge(%(payload)s::jsonb, %(user)s, %(reference)s)",
    "charge_amount": f"SELECT instruction_charge_amount({MOVE})",
    "refund": "SELECT instruction_refund(%(charge)s::uuid, %(reference)s)",
    "refund_part": "SELECT instruction_refund(%(charge)s::uuid, %(reference)s, 7.77)",
}
OFFERS = {
    "package": "SELECT instruction_buy_package(%(user)s, %(offer)s, %(reference)s)",
    "redeem": "SELECT instruction_redeem('CARD', %(user)s, %(reference)s)",
    "subscribe": "SELECT instruction_subscribe(%(user)s, %(offer)s)",
    "unsubscribe": "SELECT instruction_unsubscribe(%(user)s)",
    "checkout": f"SELECT instruction_checkout({QUOTE('payload')}, %(reference)s, %(user)s > 3)",
    "confirm": "SELECT instruction_confirm_payment(%(checkout)s::uuid)",
    "cancel": "SELECT instruction_cancel_payment(%(checkout)s::uuid)",
}
VOUCHERS = {
    "insert": "INSERT INTO vouchers VALUES (%(reference)s, %(user)s, %(payload)s::jsonb),"
              " (%(reference)s, %(other)s, %(payload)s::jsonb)",
    "prepay": "SELECT instruction_charge(%(single)s::jsonb, %(user)s, %(reference)s,"
              " ARRAY[%(reference)s]);"
              "INSERT INTO vouchers VALUES (%(reference)s, %(user)s, %(single)s::jsonb)",
    "pay_by_card": "SELECT instruction_confirm_payment((instruction_checkout("
                   f"{QUOTE('single')}, %(reference)s, false, ARRAY[%(reference)s])"
                   " ->> 'id')::uuid);"
                   "INSERT INTO vouchers VALUES (%(reference)s, %(user)s, %(single)s::jsonb)",
    "batch": "INSERT INTO app_vouchers VALUES (%(reference)s, NULL, '{}');"
             "INSERT INTO app_vouchers VALUES (%(reference)s || 'b', %(other)s, %(payload)s);"
             "UPDATE app_vouchers SET owner = %(user)s, payer = %(user)s, metadata = %(payload)s"
             " WHERE code = %(reference)s",
    "edit": "UPDATE app_vouchers SET metadata = metadata::jsonb"
            " || jsonb_build_object('note', %(reference)s::text) WHERE code = %(voucher)s",
    "disown": "UPDATE app_vouchers SET owner = CASE WHEN owner IS NULL THEN payer END"
              f" WHERE {LIVE}",
    "take_back": f"WITH dead AS (UPDATE app_vouchers SET deleted_at = now() WHERE {LIVE}"
                 " RETURNING payer, code) SELECT instruction_refund_vouchers(payer, ARRAY[code],"
                 " %(reference)s) FROM dead",
    "revive": "UPDATE app_vouchers SET deleted_at = NULL, owner = payer, lives = lives + 1"
              " WHERE code = %(voucher)s AND deleted_at IS NOT NULL",
    "purge": "DELETE FROM app_vouchers WHERE code = %(voucher)s AND deleted_at IS NOT NULL",
}
# These span tenants, so a tenant's role does not make them.
STAFF_OPERATIONS = {
    "collect": "CALL instruction_collect_revenue()",
    "maintain": "CALL instruction_maintain()",
}
OPERATIONS = {**WALLETS, **CHARGES, **OFFERS, **VOUCHERS, **STAFF_OPERATIONS}

# What a later operation can name, from an earlier one's name, result and arguments.
REMEMBERED = {
    "charge": lambda name, result, given: (
        "charges" in result and result.get("status") != "pending" and result["id"]),
    "hold": lambda name, result, given: name == "hold" and result["id"],
    "checkout": lambda name, result, given: result.get("due") and result["id"],
    "voucher": lambda name, result, given: name == "batch" and given["reference"],
}
