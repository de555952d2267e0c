"""Issuing, drawing and expiring vouchers that hold their face value."""
import json

from busy import open_snapshot
from measure import (TYPICAL, Connection, medians, new_database, rate, seconds, show, show_rates,
                     show_times, value)

BATCH = 100_000
CODES = f"ARRAY(SELECT '{{prefix}}-' || n FROM generate_series(1, {BATCH}) AS n)"


def payload(**cash: object) -> str:
    typical = json.loads(TYPICAL)
    return f"'{json.dumps({**typical, 'count': BATCH, 'cash': {**typical['cash'], **cash}})}'"


def new_prefix(db: Connection) -> str:
    db.execute("CHECKPOINT")
    return str(value(db, "SELECT left(md5(random()::text), 6)"))


def call(db: Connection, function: str, more: str = "") -> float:
    prefix = new_prefix(db)
    return seconds(db, f"""SELECT {function}({payload()}, 1, '{prefix}',
                                             {CODES.format(prefix=prefix)}{more})""")


def insert(db: Connection, holds_value: bool, expiry: str = "now() + '30 days'") -> float:
    db.execute("""DROP TABLE IF EXISTS vouchers;
                  CREATE TABLE vouchers (id bigserial PRIMARY KEY, code text UNIQUE,
                                         owner_id bigint, instructions jsonb, ends timestamptz)""")
    options = ", holds_value => true, expires_column => 'ends'" if holds_value else ""
    db.execute(f"""SELECT instruction_attach('vouchers', 'owner_id', 'instructions',
                                             'code'{options})""")
    return seconds(db, f"""INSERT INTO vouchers (code, owner_id, instructions, ends)
                           SELECT '{new_prefix(db)}-' || n, 1, {payload()}, {expiry}
                           FROM generate_series(1, {BATCH}) AS n""")


def issues() -> None:
    db = new_database("bench")
    show_times("Issuing 100,000 vouchers, against charging them", *medians(
        lambda: call(db, "instruction_issue", ", now() + '30 days'"),
        lambda: call(db, "instruction_charge")))
    db = new_database("bench")
    show_times("100,000 rows with holds_value, against without",
               *medians(lambda: insert(db, True), lambda: insert(db, False)))


def draws() -> None:
    db = new_database("bench")
    sliced = payload(amount=10_000, slice_mode="open", max_slices=1_000)
    db.execute(f"SELECT instruction_issue({sliced}, 1, 'r', {CODES.format(prefix='V')})")
    db.execute("VACUUM ANALYZE")
    ours, floor = medians(
        lambda: rate(db, f"\\set n random(1, {BATCH})\n"
                         "SELECT instruction_draw(1, 'V-' || :n, gen_random_uuid()::text, 1)",
                     16, 4),
        lambda: rate(db, "SELECT floor.charge(:payload::jsonb, :customer, gen_random_uuid()::text)",
                     16, 4))
    show("Draw from one issuer, 16 clients, against the floor", f"{ours:,.0f}/s",
         f"{floor:,.0f}/s", f"{ours / floor:.0%}")
    assert value(db, "SELECT count(*) FROM instruction_verify()") == 0


def payments() -> None:
    """With 64 clients, an open snapshot or a follower, they queue for the issuer's wallet."""
    db = new_database("bench")
    bills = json.dumps({"count": BATCH, "target_amount": 10_000})
    db.execute(f"SELECT instruction_issue('{bills}', 1, 'r', {CODES.format(prefix='V')})")
    db.execute("VACUUM ANALYZE")
    pay = (f"\\set n random(1, {BATCH})\n"
           "SELECT instruction_pay_in(1, 'V-' || :n, 1, gen_random_uuid()::text)")
    floor = "SELECT floor.charge(:payload::jsonb, :customer, gen_random_uuid()::text)"

    def compare(case: str, rounds: int, clients: int = 16) -> None:
        show_rates(case, lambda: rate(db, pay, clients, 4), lambda: rate(db, floor, clients, 4),
                   rounds)

    compare("Payments to one issuer, 16 clients, against the floor", 11)
    compare("The same from 64 clients", 5, clients=64)
    with open_snapshot(db):
        compare("The same beside an open snapshot", 5)
    db.execute("SELECT instruction_follow('reader')")
    compare("The same with a follower", 5)
    assert value(db, "SELECT count(*) FROM instruction_verify()") == 0


def charge_after_expiry(db: Connection, spread: str) -> float:
    insert(db, True, f"now() + '3 s' + n * interval '{spread}'")
    db.execute("SELECT pg_sleep_until(max(ends)) FROM vouchers")
    took = seconds(db, f"SELECT instruction_charge('{TYPICAL}', 1, gen_random_uuid()::text)")
    assert value(db, "SELECT sum(remaining_minor) FROM instruction_private.voucher_values") == 0
    return took


def expiries() -> None:
    for case, spread in [("together", "0"), ("one by one", "1 microsecond")]:
        db = new_database("bench")
        show_times(f"Charge after 100,000 expire {case}", *medians(
            lambda: charge_after_expiry(db, spread),
            lambda: call(db, "instruction_charge"), rounds=3))


def values() -> None:
    issues()
    draws()
    expiries()
