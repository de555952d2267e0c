"""Draws, cancellations, expiries and charges, from real connections at once."""
import concurrent.futures
import json
import random

import psycopg
import pytest

from races import after_waiting_for, impatient, in_transaction
from support import fails

OPEN = json.dumps({"cash": {"amount": 100, "slice_mode": "open", "max_slices": 2}})
FEE = 23
ISSUE = "SELECT instruction_issue(%s::jsonb, 1, %s, ARRAY[%s], clock_timestamp() + %s::interval)"
CHARGE = "SELECT instruction_charge('{}', 1, gen_random_uuid()::text)"


@pytest.fixture
def issuer(db):
    db.fund(2, 100_000)
    return db


def issue(db, code, lasts=None):
    return db.one(ISSUE, OPEN, code, code, lasts)


def wait_for_expiry(db):
    db.run("SELECT pg_sleep_until(max(expires_at)) FROM instruction.voucher_values")


def test_draws_wait_neither_for_each_other_nor_for_the_issuer(issuer):
    for code in "ABC":
        issue(issuer, code)
    issuer.run("SELECT instruction_draw(1, 'C', 'first', 1)")
    unfinished = [in_transaction(issuer, statement) for statement in [
        "SELECT instruction_draw(1, 'A', 'a')", CHARGE,
        "SELECT instruction_draw(1, 'B', 'b', to_user => 2)",
        "SELECT instruction_draw(1, 'C', 'leaves a remainder', 1)"]]
    for each in unfinished:
        each.run("COMMIT")
    assert issuer.one("SELECT instruction_balance(1)") == 100_000 - 3 * FEE - 202
    issuer.assert_sound()


@pytest.mark.parametrize("ending, drawn", [("COMMIT", 30), ("ROLLBACK", 0)])
def test_an_expiry_passes_over_a_draw_in_flight(issuer, ending, drawn):
    issue(issuer, "A", "2 s"), issue(issuer, "B", "2 s")
    holder = in_transaction(issuer, "SELECT instruction_draw(1, 'A', 'a', 30)")
    wait_for_expiry(issuer)
    assert impatient(issuer).one(CHARGE)["balance"] == 100_000 - 2 * FEE - 100
    holder.run(ending)
    assert issuer.one(CHARGE)["balance"] == 100_000 - 2 * FEE - drawn
    issuer.assert_sound()


def test_an_old_snapshot_cannot_return_or_draw_what_is_gone(issuer):
    issue(issuer, "A", "2 s"), issue(issuer, "B")
    stale = [in_transaction(issuer, "SELECT", level="repeatable read") for _ in range(3)]
    issuer.run("SELECT instruction_draw(1, 'A', 'a'), instruction_draw(1, 'B', 'b')")
    wait_for_expiry(issuer)
    for each, statement in zip(stale, [CHARGE, "SELECT instruction_draw(1, 'B', 'again')",
                                       "SELECT instruction_cancel_vouchers(1, '{B}', 'c')"]):
        with fails("40001"):
            each.run(statement)
        each.run("ROLLBACK")


@pytest.mark.parametrize("level", ["repeatable read", "serializable"])
@pytest.mark.parametrize("meanwhile, state", [
    ("SELECT instruction_freeze(1)", "IN010"),
    ("SELECT instruction_reverse(id, 'r') FROM instruction_statement(1) WHERE amount > 0",
     "IN001")])
def test_an_old_snapshot_does_not_hide_a_freeze_or_a_chargeback(issuer, level, meanwhile, state):
    issue(issuer, "A")
    stale = in_transaction(issuer, "SELECT", level=level)
    issuer.run(meanwhile)
    with fails(state):
        stale.run("SELECT instruction_draw(1, 'A', 'a')")


def test_a_racing_retry_gets_the_first_receipt(issuer):
    issue(issuer, "A"), issue(issuer, "B"), issue(issuer, "C")
    draw = "SELECT instruction_draw(1, '{}', '{}', 10)".format
    assert after_waiting_for(issuer, in_transaction(issuer, draw("A", 1)), draw("A", 1))["replayed"]
    with fails("IN002"):
        after_waiting_for(issuer, in_transaction(issuer, draw("B", 2)), draw("C", 2))
    assert issuer.one("SELECT count(*) FROM instruction.draws") == 2


def test_a_draw_that_waited_sees_a_freeze_and_the_clock(issuer):
    issue(issuer, "A"), issue(issuer, "B", "2 s")
    holder = in_transaction(issuer, "SELECT instruction_draw(1, 'B', 'first', 1)")
    with fails("IN007", "expired"):
        after_waiting_for(issuer, holder, "SELECT instruction_draw(1, 'B', 'second')",
                          "SELECT pg_sleep(2); ROLLBACK")
    holder = in_transaction(issuer, "SELECT instruction_draw(1, 'A', 'first', 1)",
                            "SELECT instruction_freeze(1)")
    with fails("IN010"):
        after_waiting_for(issuer, holder, "SELECT instruction_draw(1, 'A', 'second')")


def race(connection, statement, moments):
    """Runs the statement for each voucher near its deadline, and returns the receipts."""
    receipts = []
    for code, moment in moments:
        connection.run("SELECT pg_sleep_until(expires_at + %s * interval '1 ms')"
                       " FROM instruction.voucher_values WHERE code = %s", moment, code)
        try:
            receipts.append(connection.one(statement.format(code=code)))
        except psycopg.Error as error:
            assert error.sqlstate == "IN007"
    return receipts


def race_to_the_deadlines(issuer, codes, slowness):
    """Returns what was paid out, paid in and cancelled."""
    chance = random.Random(15)
    for n, code in enumerate(codes):
        issue(issuer, code, f"{(1000 + 10 * n) * slowness} ms")
    statements = ["SELECT instruction_draw(1, '{code}', 'out {code}', 30.01)",
                  "SELECT instruction_draw(1, '{code}', 'in {code}', 60.02, 2)",
                  "SELECT instruction_cancel_vouchers(1, ARRAY['{code}'], '{code}')",
                  CHARGE.replace("{}", "{{}}")]
    with concurrent.futures.ThreadPoolExecutor(4) as pool:
        racers = [pool.submit(race, issuer.another(), statement,
                              [(code, chance.uniform(-8, 3) * slowness) for code in codes])
                  for statement in statements]
    return [sum(receipt["amount"] for receipt in racer.result()) for racer in racers][:3]


def test_each_centavo_goes_to_exactly_one_place(issuer):
    codes, rounds = [], []
    for slowness in [1, 3, 9, 27]:  # on a busy machine, a racer can miss every deadline
        codes += [f"V{slowness}-{n}" for n in range(150)]
        rounds.append(race_to_the_deadlines(issuer, codes[-150:], slowness))
        if all(rounds[-1]):
            break
    paid_out, paid_in, cancelled = map(sum, zip(*rounds))
    wait_for_expiry(issuer)
    issuer.run(CHARGE)
    expired = issuer.one("""SELECT sum(amount) FROM instruction_statement(1)
                            WHERE kind = 'value_return'""")
    assert min(paid_out, paid_in, cancelled, expired) > 0
    assert paid_out + paid_in + cancelled + expired == 100 * len(codes)
    assert issuer.rows("SELECT instruction_balance(1), instruction_balance(2)") == [
        (100_000 - FEE * len(codes) - paid_out - paid_in, 100_000 + paid_in)]
    issuer.assert_sound()


def test_a_voucher_is_judged_at_one_moment(db):
    db.fund(1, 100)
    db.run("""SELECT instruction_issue('{"cash": {"amount": 5}}', 1, code, ARRAY[code],
                                       clock_timestamp() + interval '1 s')
              FROM unnest('{A,B}'::text[]) AS code;
              SELECT instruction_draw(1, 'A', 'r')""")
    db.run("""BEGIN; DECLARE slow CURSOR FOR
              SELECT status, remaining_minor FROM instruction.voucher_values ORDER BY code;
              FETCH slow; SELECT pg_sleep(1)""")
    assert db.rows("FETCH slow") in [[("open", 500)], [("expired", 0)]]
