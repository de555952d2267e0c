"""New connections, and the calls other than the estimate and the charge."""
from measure import Connection, new_database, rate, show_rates, value

REFERENCE = "gen_random_uuid()::text"
FLOOR = f"SELECT floor.charge(:payload::jsonb, :customer, {REFERENCE})"
CHARGE = f"instruction_charge(:payload::jsonb, :customer, {REFERENCE})"
# As PHP connects: for each request, and with no statement prepared.
RECONNECTING = ("-C", "-M", "extended")
# The two calls of a pair are two transactions.
WRITES = {
    "Plain amount": f"SELECT instruction_charge_amount(:customer, 1.5, {REFERENCE})",
    "Hold and capture": f"""
        SELECT instruction_hold(:customer, 5, {REFERENCE}) ->> 'id' AS id \\gset
        SELECT instruction_capture(:id, 4)""",
    "Quote and charge": f"""
        SELECT instruction_quote(:payload::jsonb, :customer) ->> 'quote_id' AS id \\gset
        SELECT instruction_charge(:payload::jsonb, :customer, {REFERENCE}, quote_id => :id)""",
    "Charge and refund": f"""
        SELECT {CHARGE} ->> 'id' AS id \\gset
        SELECT instruction_refund(:id, {REFERENCE})""",
}


def connections() -> None:
    db = new_database("bench")
    for case, ours, baseline in [
            ("Estimate", "SELECT instruction_estimate(:payload::jsonb, :customer)",
             "SELECT baseline.estimate(:payload::jsonb)"),
            ("Charge", f"SELECT {CHARGE}", FLOOR)]:
        show_rates(f"{case} on a new connection each", lambda: rate(db, ours, 4, 2, RECONNECTING),
                   lambda: rate(db, baseline, 4, 2, RECONNECTING))


def balances(db: Connection) -> None:
    show_rates("Balance, against a SELECT by primary key",
               lambda: rate(db, "SELECT instruction_balance(:customer)", 4, 2),
               lambda: rate(db, "SELECT balance FROM floor.wallets WHERE id = :customer;", 4, 2))


def calls() -> None:
    db = new_database("bench")
    balances(db)
    for case, script in WRITES.items():
        show_rates(f"{case}, against one floor call", lambda: rate(db, script, 16, 3),
                   lambda: rate(db, FLOOR, 16, 3))
    assert value(db, "SELECT count(*) FROM instruction_verify()") == 0
