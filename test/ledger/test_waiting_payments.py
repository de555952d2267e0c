"""Payments that find their issuer's wallet busy, and wait to be booked."""
import concurrent.futures
import contextlib
import json
import os
import secrets
import signal

import pytest

import books
from races import after_waiting_for, impatient, in_transaction
from support import fails, wait_until

MAX_BIGINT = 2**63 - 1
HOLD_WALLET = "SELECT instruction_deposit(1, 100, 'funds')"  # a replay, which changes nothing
MAINTAIN = "CALL instruction_maintain()"
REPORTS = [
    "SELECT instruction_balance(1)",
    "SELECT * FROM instruction.wallets ORDER BY user_id",
    "SELECT * FROM instruction_statement(1)",
    "SELECT * FROM instruction_history(1)",
    "SELECT * FROM instruction.cash_movements ORDER BY id",
    "SELECT * FROM instruction.ledger ORDER BY entry_id, account",
    "SELECT * FROM instruction.ledger WHERE user_id = '1' ORDER BY entry_id, account",
    "SELECT * FROM instruction_find('first')",
    "SELECT instruction_entry(id), instruction_find(id::text) FROM instruction_find('second')",
    "SELECT * FROM instruction.voucher_targets ORDER BY code",
    "SELECT * FROM instruction_trial_balance()",
    "SELECT * FROM instruction_journal()"]


@pytest.fixture
def issuer(db):
    db.fund(2, 100)
    db.run("""SELECT instruction_issue('{"count": 3, "target_amount": 500}', 1, 'bills',
                                       '{A,B,C}')""")
    return db


def pay(code, amount, reference):
    return f"SELECT instruction_pay_in(1, '{code}', {amount}, '{reference}')"


@contextlib.contextmanager
def busy(db):
    """Gives a connection that fails if it has to queue for the wallet."""
    holder = in_transaction(db, HOLD_WALLET)
    yield impatient(db)
    holder.run("COMMIT")


def left_waiting(db, statement):
    with busy(db) as payer:
        return payer.one(statement)


def left_open(db, statement):
    """A transaction that has a payment waiting, and not the wallet."""
    with busy(db) as payer:
        payer.run("BEGIN")
        payer.run(statement)
    return payer


def waiting(db):
    return db.one("SELECT count(*) FROM instruction_private.waiting_payments")


def balance(db):
    return db.one("SELECT instruction_balance(1)")


def reports(db):
    """Booking gives an expiry its reference, and only then does the ledger show it."""
    return [[row for row in db.rows(report) if "expiry" not in row] for report in REPORTS]


def test_payments_wait_neither_for_each_other_nor_for_the_issuer(issuer):
    unfinished = [in_transaction(issuer, statement) for statement in [
        "SELECT instruction_withdraw(1, 30, 'out')", pay("A", 1, "a"), pay("B", 2, "b")]]
    receipts = [impatient(issuer).one(pay("C", 4, reference)) for reference in "cd"]
    assert [(r["balance"], r["left_to_pay"]) for r in receipts] == [(104, 496), (108, 492)]
    for connection, ending in zip(unfinished, ["COMMIT", "ROLLBACK", "COMMIT"]):
        connection.run(ending)
    assert balance(issuer) == 80
    assert issuer.one("SELECT instruction_withdraw(1, 80, 'all')")["balance"] == 0
    assert waiting(issuer) == 0
    issuer.assert_sound()


@pytest.mark.parametrize("is_overtaken", [False, True])
def test_a_waiting_payment_reads_as_it_will_once_booked(issuer, is_overtaken):
    issuer.run("SELECT instruction_grant_credit(1, 7, 'gift', clock_timestamp() + '0.7 s')")
    payer = left_open(issuer, f"""
        SET instruction.reason = 'by bank'; {pay("A", 5, "first")};
        SELECT instruction_pay_in(1, 'B', 6, 'second', meta => '{{"bank": "x"}}')""")
    if is_overtaken:
        issuer.run("SELECT instruction_deposit(1, 1, 'in'), instruction_withdraw(1, 1, 'out')")
    payer.run("COMMIT")
    wait_until(lambda: balance(issuer) == 111)
    before = reports(issuer)
    assert all(before) and waiting(issuer) == 2
    assert issuer.one("SELECT sum(amount_minor) FROM instruction.cash_movements") == 21100
    books.assert_accounts_agree(issuer)
    issuer.assert_sound()

    issuer.run(MAINTAIN)
    assert waiting(issuer) == 0
    assert reports(issuer) == before
    issuer.assert_sound()


def test_its_entry_names_its_payer_and_not_whoever_booked_it(roles, issuer):
    roles("waiting_app")
    issuer.run("SELECT instruction_grant('waiting_app', 'app')")
    meta = {"note": secrets.token_hex(4000)}  # too long to stay in its row
    with busy(issuer) as payer:
        payer.run("SET ROLE waiting_app")
        paid = payer.one("SELECT instruction_pay_in(1, 'A', 5, 'r', meta => %s::jsonb)",
                         json.dumps(meta))
    issuer.run("SET instruction.actor = 'night job'; SET instruction.reason = 'tidying'")
    issuer.run(MAINTAIN)
    issuer.run("VACUUM")
    assert issuer.rows("""SELECT DISTINCT db_role, actor, reason FROM instruction.ledger
                          WHERE kind = 'pay_in'""") == [("waiting_app", None, None)]
    assert issuer.one("SELECT instruction_entry(%s::uuid)", paid["id"])["details"]["meta"] == meta


def test_another_tenant_neither_sees_nor_reverses_it(roles, issuer):
    roles("waiting_south")
    issuer.run("SELECT instruction_grant('waiting_south', 'admin', tenant => 'south')")
    paid = left_waiting(issuer, pay("A", 5, "first"))
    other = issuer.another(user="waiting_south")
    for source in ["instruction.ledger", "instruction.cash_movements", "instruction_find('first')"]:
        assert other.rows(f"SELECT * FROM {source}") == []
    for call in ["instruction_entry(%s::uuid)", "instruction_reverse(%s::uuid, 'back')"]:
        with fails("IN003"):
            other.run(f"SELECT {call}", paid["id"])


def test_a_retry_gives_the_first_receipt(issuer):
    holder = in_transaction(issuer, "SELECT instruction_withdraw(1, 30, 'out')")
    first = impatient(issuer).one(pay("A", 5, "r"))
    with fails("IN002"):
        impatient(issuer).run(pay("B", 5, "r"))
    assert after_waiting_for(issuer, holder, pay("A", 5, "r")) == {**first, "replayed": True}
    assert first.keys() == issuer.one(pay("B", 1, "unhindered")).keys()
    assert balance(issuer) == 76


@pytest.mark.parametrize("ending", ["COMMIT", "ROLLBACK"])
@pytest.mark.parametrize("second_code", ["A", "B"])
@pytest.mark.parametrize("start", [in_transaction, left_open])
def test_a_reference_pays_once_whichever_call_has_the_wallet(issuer, start, second_code, ending):
    first = start(issuer, pay("A", 5, "r"))
    is_refused = (second_code, ending) == ("B", "COMMIT")
    with fails("IN002") if is_refused else contextlib.nullcontext():
        second = after_waiting_for(issuer, first, pay(second_code, 5, "r"), ending)
        assert second["replayed"] == (ending == "COMMIT")
    issuer.run(MAINTAIN)
    assert balance(issuer) == 105
    assert issuer.one("SELECT sum(paid_minor) FROM instruction.voucher_targets") == 500
    issuer.assert_sound()


@pytest.mark.parametrize("code, refusal", [("A", "40001"), ("B", "IN002")])
def test_a_fixed_snapshot_cannot_reuse_a_reference_that_it_does_not_see(issuer, code, refusal):
    late = in_transaction(issuer, "SELECT 1", level="repeatable read")
    left_waiting(issuer, pay("A", 5, "r"))
    with fails(refusal):
        late.run(pay(code, 5, "r"))


def test_it_is_booked_once(issuer):
    left_waiting(issuer, pay("A", 5, "r"))
    late = in_transaction(issuer, "SELECT 1", level="repeatable read")
    in_transaction(issuer, HOLD_WALLET).run("ROLLBACK")
    assert waiting(issuer) == 1
    booker = in_transaction(issuer, HOLD_WALLET)
    assert balance(issuer) == 105
    assert after_waiting_for(issuer, booker, pay("A", 5, "r"))["replayed"]
    with fails("40001"):
        late.run(HOLD_WALLET)
    assert balance(issuer) == 105
    issuer.assert_sound()


def test_it_can_be_reversed_at_once(issuer):
    paid = left_waiting(issuer, pay("A", 500, "r"))
    assert issuer.one("SELECT instruction_reverse(%s::uuid, 'back', 200)",
                      paid["id"])["balance"] == 400
    assert left_waiting(issuer, pay("A", 200, "again"))["left_to_pay"] == 0
    issuer.assert_sound()


def test_it_pays_for_an_attached_row(issuer):
    issuer.run("""CREATE TABLE vouchers (code text, owner integer, payload jsonb);
                  SELECT instruction_attach('vouchers', 'owner', 'payload', 'code'),
                         instruction_withdraw(1, 100, 'all')""")
    left_waiting(issuer, pay("A", 50, "r"))
    issuer.run("""INSERT INTO vouchers VALUES ('V', 1, '{"cash": {"amount": 1}}')""")
    assert balance(issuer) == 30
    issuer.assert_sound()


CHARGEBACK = """SELECT instruction_withdraw(1, 100, 'all');
                SELECT instruction_reverse(id, 'stolen') FROM instruction_statement(1)
                WHERE kind = 'deposit'"""
WRITE_OFF = "SELECT instruction_write_off(1, 'loss')"


@pytest.mark.parametrize("before", [
    "SELECT instruction_follow('mailer', '{pay_in}')",
    f"{CHARGEBACK}; {WRITE_OFF}",
    "SELECT instruction_hold(1, 1, 'h', '0.1 s'), pg_sleep(0.1)",
    "ALTER ROLE CURRENT_USER IN DATABASE {} SET default_transaction_isolation = 'repeatable read'"],
    ids=["followed", "write-off", "something due", "fixed snapshot"])
def test_some_payments_queue_for_the_wallet(issuer, before):
    issuer.run(before.replace("{}", issuer.name))
    holder = in_transaction(issuer, HOLD_WALLET)
    receipt = after_waiting_for(issuer, holder, pay("A", 5, "r"))
    assert (receipt["balance"], waiting(issuer)) == (balance(issuer), 0)


def test_a_payment_from_a_wallet_queues(issuer):
    holder = in_transaction(issuer, HOLD_WALLET)
    assert after_waiting_for(issuer, holder,
                             "SELECT instruction_pay_in(1, 'A', 5, 'r', 2)")["balance"] == 105


def test_a_follower_of_other_kinds_or_tenants_holds_up_none(issuer):
    issuer.run("""SELECT instruction_follow('mailer', '{charge}'),
                         instruction_follow('mailer', tenant => 'south')""")
    assert left_waiting(issuer, pay("A", 5, "r"))["balance"] == 105


@pytest.mark.parametrize("booked", [False, True], ids=["waiting", "kept by a snapshot"])
def test_payments_queue_once_many_rows_are_in_the_way(issuer, booked):
    in_transaction(issuer, "SELECT 1", level="repeatable read")
    with busy(issuer) as payer:
        payer.run("SELECT instruction_pay_in(1, 'A', 1, n) FROM generate_series(1, 250) AS n")
    if booked:
        issuer.run(MAINTAIN)
    holder = in_transaction(issuer, HOLD_WALLET)
    assert after_waiting_for(issuer, holder, pay("B", 1, "r"))["balance"] == 351


def test_payments_do_not_overtake_a_call_that_is_in_the_queue(issuer):
    holder, charger = in_transaction(issuer, HOLD_WALLET), issuer.another()
    pid = charger.connection.info.backend_pid
    with concurrent.futures.ThreadPoolExecutor() as pool:
        charge = pool.submit(charger.one, "SELECT instruction_charge_amount(1, 1, 'fee')")
        wait_until(lambda: issuer.one("SELECT pg_blocking_pids(%s)", pid), pause=0.001)
        os.kill(pid, signal.SIGSTOP)
        try:
            holder.run("COMMIT")
            issuer.run(pay("A", 5, "r"))
            overtook = waiting(issuer) == 0
        finally:
            os.kill(pid, signal.SIGCONT)
        assert (overtook, charge.result(10)["balance"]) == (False, 104)


def test_paying_and_then_charging_the_issuer_never_deadlocks(issuer):
    def pay_with_fees(racer):
        connection = issuer.another()
        for n in range(40):
            with connection.connection.transaction():
                connection.run(pay("AB"[n % 2], 2, f"{racer}:{n}"))
                connection.run("SELECT instruction_charge_amount(1, 1, %s::text)", f"{racer}:{n}")

    with concurrent.futures.ThreadPoolExecutor(5) as pool:
        list(pool.map(pay_with_fees, range(5)))
    assert balance(issuer) == 300
    issuer.assert_sound()


def test_a_write_off_waits_for_it_and_counts_it_once(issuer):
    payer = left_open(issuer, pay("A", 30, "r"))
    issuer.run(CHARGEBACK)
    receipt = after_waiting_for(issuer, payer, WRITE_OFF)
    issuer.run(MAINTAIN)
    assert (receipt["amount"], receipt["balance"], balance(issuer)) == (70, 0, 0)
    issuer.assert_sound()


def test_a_write_off_from_an_older_snapshot_fails(issuer):
    issuer.run(CHARGEBACK)
    late = in_transaction(issuer, "SELECT 1", level="repeatable read")
    assert left_waiting(issuer, pay("A", 30, "r"))["balance"] == -70
    with fails("40001"):
        late.run(WRITE_OFF)


def test_it_queues_behind_a_write_off_and_makes_that_good(issuer):
    holder = in_transaction(issuer, CHARGEBACK, WRITE_OFF)
    receipt = after_waiting_for(issuer, holder, pay("A", 130, "r"))
    assert (receipt["recovered"], receipt["balance"], balance(issuer)) == (100, 30, 30)
    issuer.assert_sound()


CANCEL = "SELECT instruction_cancel_vouchers(1, '{A}', 'off')"


def test_cancelling_and_then_writing_off_does_not_deadlock_with_a_payment(issuer):
    holder = in_transaction(issuer, CHARGEBACK, CANCEL)
    with fails("IN007", "is cancelled"):
        after_waiting_for(issuer, holder, pay("A", 30, "r"), f"{WRITE_OFF}; COMMIT")
    assert balance(issuer) == 0
    issuer.assert_sound()


@pytest.mark.parametrize("hold", [
    pay("A", 5, "first"),
    "SELECT FROM instruction_private.voucher_values FOR SHARE"])
def test_one_that_waited_for_its_voucher_makes_good_the_holders_write_off(issuer, hold):
    holder = in_transaction(issuer, hold, CHARGEBACK)
    receipt = after_waiting_for(issuer, holder, pay("A", 30, "r"), f"{WRITE_OFF}; COMMIT")
    assert (receipt["recovered"], balance(issuer)) == (30, 0)
    issuer.assert_sound()


def test_a_wait_for_the_voucher_that_times_out_can_be_caught(issuer):
    holder = in_transaction(issuer, CANCEL)
    issuer.run("""DO $$ BEGIN
                       SET LOCAL lock_timeout = '20 ms';
                       PERFORM instruction_pay_in(1, 'A', 30, 'r');
                   EXCEPTION WHEN lock_not_available THEN
                       PERFORM instruction_pay_in(1, 'B', 7, 'r');
                   END $$""")
    holder.run("COMMIT")
    assert balance(issuer) == 107
    issuer.assert_sound()


@pytest.fixture
def leaver(db):
    """Nothing but one bill keeps it from being erased."""
    db.fund(1, 100)
    db.run("""SELECT instruction_withdraw(1, 100, 'all');
              SELECT instruction_issue('{"target_amount": 5}', 1, 'bill', '{A}',
                                       clock_timestamp() + '0.7 s')""")
    return db


EXPIRY = "SELECT pg_sleep_until(max(expires_at)) FROM instruction.voucher_values"


@pytest.mark.parametrize("amount", [1, 5])
def test_an_erasure_waits_for_a_payment_in_flight(leaver, amount):
    payer = left_open(leaver, pay("A", amount, "r"))
    leaver.run(EXPIRY)
    with fails("IN007", "money"):
        after_waiting_for(leaver, payer, "SELECT instruction_erase(1)")
    assert balance(leaver) == amount


@pytest.mark.parametrize("start", ["", "BEGIN ISOLATION LEVEL REPEATABLE READ;"],
                         ids=["without the wallet", "with it"])
def test_a_voucher_that_expires_during_the_wait_takes_no_payment(leaver, start):
    holder = left_open(leaver, pay("A", 1, "undone"))
    with fails("IN007", "has expired"):
        after_waiting_for(leaver, holder, start + pay("A", 1, "r"), f"{EXPIRY}; ROLLBACK")


def test_its_code_is_free_after_the_expiry_even_beside_a_payment(leaver):
    payer = left_open(leaver, pay("A", 1, "r"))
    leaver.run(EXPIRY)
    leaver.run("SELECT instruction_refund(id, 'no fee') FROM instruction.charges")
    after_waiting_for(leaver, payer,
                      """SELECT instruction_issue('{"target_amount": 9}', 1, 'new', '{A}')""")
    assert leaver.rows("SELECT target_minor, paid_minor FROM instruction.voucher_targets") == [
        (900, 0)]
    assert balance(leaver) == 1
    leaver.assert_sound()


def test_a_close_waits_for_it_and_seals_it(issuer):
    payer = left_open(issuer, pay("A", 5, "before"))
    through = after_waiting_for(issuer, payer,
                                "SELECT instruction_close_books(clock_timestamp())")["through"]
    closed = books.figures(issuer, through)
    left_waiting(issuer, pay("B", 6, "after"))
    issuer.run(MAINTAIN)
    assert books.figures(issuer, through) == closed
    assert issuer.one("""SELECT balance_minor FROM instruction_trial_balance(%s::timestamptz)
                         WHERE account = 'cash'""", through) == 20500
    issuer.assert_sound()


def test_a_close_does_not_take_the_wallet_for_a_later_one(issuer):
    through = issuer.one("SELECT clock_timestamp()")
    left_waiting(issuer, pay("A", 5, "after"))
    closer = in_transaction(issuer, f"SELECT instruction_close_books('{through}'::timestamptz)")
    assert impatient(issuer).one("SELECT instruction_charge_amount(1, 1, 'fee')")["balance"] == 104
    closer.run("COMMIT")
    issuer.assert_sound()


def test_one_that_would_overflow_keeps_waiting_and_blocks_nothing(issuer):
    holder = in_transaction(issuer, f"SELECT instruction_deposit(1, {MAX_BIGINT - 10100}e-2, 1)")
    first = impatient(issuer).one(pay("A", 5, "r"))
    holder.run("COMMIT")
    assert balance(issuer) * 100 == MAX_BIGINT - 100
    assert issuer.one(pay("A", 5, "r")) == {**first, "replayed": True}
    issuer.run("SELECT instruction_withdraw(1, 10, 'room')")
    assert balance(issuer) * 100 == MAX_BIGINT - 600
    issuer.run(MAINTAIN)
    assert waiting(issuer) == 0
    issuer.assert_sound()
