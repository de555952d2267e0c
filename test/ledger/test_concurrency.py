"""Many connections at once."""
import concurrent.futures
import contextlib
import json

import psycopg
import pytest

import workload
from operations import ARBITRAGE, FEED, OPERATIONS
from support import TYPICAL, fails


def test_random_operations_keep_the_ledger_sound(db):
    workload.prepare(db)
    clients = [workload.Client(db.dsn, seed) for seed in range(6)]
    workload.run_until_each_succeeds(clients, 400)  # a deadlock is not among the refusals
    db.run("SELECT pg_sleep(0.5)")  # lets the pending checkouts time out
    assert db.one("SELECT instruction_check_coupon('SALE', 4, 1)")["remaining_uses"] == 40 - db.one(
        """SELECT count(*) FROM instruction.coupon_redemptions
           WHERE code = 'SALE' AND status = 'redeemed' AND user_id > '3' """)
    workload.assert_promises_hold(db, clients)


def test_no_mix_of_offers_refunds_and_reversals_makes_cash(db):
    workload.prepare(db)
    clients = [workload.Client(db.dsn, seed) for seed in range(3)]
    workload.run_until_each_succeeds(clients, 400, ARBITRAGE)
    workload.assert_promises_hold(db, clients)


@pytest.mark.long
def test_payments_that_pass_busy_wallets_keep_the_ledger_sound(db):
    """The workload's followers would have every payment queue for its wallet. So does an issuer's
    first write-off, and those therefore join in once enough payments have waited."""
    workload.prepare(db)
    db.run("SELECT instruction_unfollow(name, tenant) FROM instruction.followers")
    operations = [*(name for name in OPERATIONS if name not in FEED), *40 * ["pay_in"],
                  *15 * ["issue_loan"]]
    clients = [workload.Client(db.dsn, seed) for seed in range(18)]
    waited = """SELECT count(*) >= 20 FROM instruction_private.entries
                WHERE kind = 'pay_in' AND details ? 'balance'"""
    workload.run_together(clients[:9], 3000, [name for name in operations if name != "write_off"],
                          until=lambda: db.one(waited))
    assert db.one(waited)
    workload.run_together(clients[9:], 300, operations)
    workload.assert_promises_hold(db, clients, followed=False)


@pytest.mark.parametrize("level", ["repeatable read", "serializable"])
@pytest.mark.long
def test_races_under_a_fixed_snapshot_end_in_a_retryable_error(db, level):
    workload.prepare(db)
    db.run(f"ALTER DATABASE {db.name} SET default_transaction_isolation = '{level}'")
    clients = [workload.Client(db.dsn, seed) for seed in range(6)]
    outcomes = workload.run_together(clients, 250, tolerated=workload.REFUSALS | {"40001"})
    assert outcomes["40001"] > 0
    workload.assert_promises_hold(db, clients)


@pytest.mark.parametrize("level", ["read committed", "repeatable read"])
def test_racing_connections_share_one_allowance(db, level):
    db.fund(8, 1000)
    db.run("""SELECT instruction_add_item('seats', 0, rule => 'quantity');
              INSERT INTO instruction.usage_tiers
              VALUES ('seats', 10, 2500), ('seats', 20, 1000)""")

    def buy(connection, units):
        connection.run(f"SET default_transaction_isolation = '{level}'")
        for customer in range(1, 9):
            while not charged(connection, customer, units):
                pass

    def charged(connection, customer, units):
        with contextlib.suppress(psycopg.errors.SerializationFailure):
            return connection.one("""SELECT instruction_charge(jsonb_build_object('seats', %s), %s,
                                         gen_random_uuid()::text), pg_sleep(0.002)""",
                                  units, customer)

    with concurrent.futures.ThreadPoolExecutor(6) as pool:
        list(pool.map(buy, [db.another() for _ in range(6)], [1, 2, 3, 4, 7, 8]))
    assert db.rows("""SELECT DISTINCT units, instruction_balance(user_id)
                      FROM instruction.usage""") == [(25, 700)]
    db.assert_sound()


def test_an_alert_notifies_once_and_says_nothing_about_the_customer(db):
    db.fund(1, 100)
    listener, heard = db.another(), []
    listener.connection.add_notify_handler(heard.append)
    listener.run("LISTEN instruction_events")
    db.run("SELECT instruction_set_alert(1, 99)")
    for reference in "abcdef":
        db.run("SELECT instruction_charge_amount(1, 2, %s)", reference)
    listener.run("SELECT")
    event_id = listener.one("SELECT id::text FROM instruction.events")
    assert [json.loads(note.payload) for note in heard] == [{"id": event_id, "kind": "low_balance"}]


def test_an_older_transactions_commit_reaches_a_reader(db):
    """That commit leaves the snapshot's xmax as it was."""
    db.fund(1, 1)
    reader, older = db.another(), db.another()
    query = """SELECT max(instruction_estimate(%s::jsonb, 1 + 0 * n) ->> 'total_amount')
               FROM generate_series(1, 300) AS n"""
    older.run("""BEGIN; SELECT instruction_register(1, business_type => 'pt'),
                               instruction_set_price('cash.amount', 7)""")
    db.run("SELECT pg_current_xact_id()")
    assert [reader.one(query, TYPICAL) for _ in range(2)] == ["330.00", "330.00"]
    older.run("COMMIT")
    assert reader.one(query, TYPICAL) == "180.00"


def test_changes_reach_an_open_connection_without_a_job(db):
    db.fund(1, 1)
    reader = db.another()

    def totals():
        return reader.rows("""SELECT DISTINCT instruction_estimate(%s::jsonb, 1 + 0 * n)
                                  ->> 'total_amount' FROM generate_series(1, 300) AS n""", TYPICAL)

    assert totals() == [("330.00",)]
    db.run("SELECT instruction_register(1, business_type => 'pt')")
    assert totals() == [("297.00",)]
    db.run("UPDATE instruction.business_types SET multiplier = 0.5")
    db.run("SELECT instruction_set_price('cash.amount', 2, NULL, clock_timestamp() + '2 s')")
    reader.run("BEGIN ISOLATION LEVEL REPEATABLE READ")
    assert totals() == [("165.00",)]
    db.run("SELECT pg_sleep(2)")
    assert totals() == [("75.00",)]


@pytest.mark.parametrize("meanwhile, stale", [
    ("CALL instruction_collect_revenue(destination => 'new')",
     "SELECT instruction_register('new', currency => 'USD')"),
    ("INSERT INTO vouchers VALUES ('A', 1, '{}')", "TRUNCATE vouchers")])
def test_an_old_snapshot_cannot_overlook_money(db, meanwhile, stale):
    workload.prepare(db)
    db.run("SELECT instruction_register('new'), instruction_charge_amount(1, 5, 'c')")
    old = db.another()
    old.run("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1")
    db.run(meanwhile)
    with fails("40001"):
        old.run(stale)


def test_parallel_workers_price_alike(db):
    db.fund(1, 1)
    db.run("CREATE TABLE payloads AS SELECT %s::jsonb AS p FROM generate_series(1, 20000)", TYPICAL)
    db.run("""SET parallel_setup_cost = 0; SET min_parallel_table_scan_size = 0;
              SET parallel_leader_participation = off; BEGIN;
              UPDATE instruction.items SET price_minor = 0 WHERE index = 'cash.amount'""")
    query = "SELECT sum((instruction_estimate(p, 1) -> 'total_amount')::numeric) FROM payloads"
    assert "Gather" in str(db.rows("EXPLAIN " + query))
    assert db.one(query) == 20000 * 130


def test_a_prepared_transaction_holds_up_no_other_charge(new_cluster):
    db = new_cluster(settings=["max_prepared_transactions = 1"]).database().install()
    db.fund(2, 1000)
    charge = "SELECT instruction_charge(%s::jsonb, %s, %s)"
    db.run(charge, TYPICAL, 1, "first")
    db.run("BEGIN")
    db.run(charge, TYPICAL, 1, "prepared")
    db.run("PREPARE TRANSACTION 'slow'")
    db.run(charge, TYPICAL, 2, "meanwhile")
    assert db.one("CALL instruction_collect_revenue()")["total"] == 660
    db.run("COMMIT PREPARED 'slow'")
    assert db.one("CALL instruction_collect_revenue()")["total"] == 330
    db.run("VACUUM FULL")
    db.run(charge, TYPICAL, 2, "after a rewrite")
    db.assert_sound()
