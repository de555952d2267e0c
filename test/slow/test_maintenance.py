"""The random workload beside a DBA's tools, with a logical subscriber that then takes over."""
import concurrent.futures
import threading

import pytest

import workload
from manual import named_example
from races import impatient, in_transaction
from support import contents, run, wait_until

ROUNDS = 3
TABLES = """SELECT indrelid::regclass::text, min(relname::text), bool_or(indisprimary)
            FROM pg_index JOIN pg_class ON oid = indexrelid
            WHERE relnamespace::regnamespace::text LIKE 'instruction%' AND indpred IS NULL
            GROUP BY 1"""


def maintain(db):
    for table, index, has_key in db.rows(TABLES):
        for command in [f"VACUUM FULL {table}", f"CLUSTER {table} USING {index}",
                        f"REINDEX TABLE {table}", f"REINDEX TABLE CONCURRENTLY {table}"]:
            db.run(command)
        if has_key:
            repack(db, table)


def repack(db, table, tries=3):
    node = db.one("SELECT pg_relation_filenode(%s)", table)
    try:
        run("pg_repack", "--no-kill-backend", "--no-analyze", "-h", db.options["host"],
            "-d", db.name, "-t", table)
    except AssertionError as error:
        # It locks under a brief timeout, which on a busy machine can hit its next statement.
        if tries == 1 or "query was: RESET statement_timeout" not in str(error):
            raise
        repack(db, table, tries - 1)
    assert db.one("SELECT pg_relation_filenode(%s)", table) != node


def beside(work, clients, **options):
    done = threading.Event()
    with concurrent.futures.ThreadPoolExecutor() as pool:
        load = pool.submit(workload.run_together, clients, 10**9, until=done.is_set, **options)
        try:
            work()
        finally:
            done.set()
        return load.result()


@pytest.fixture
def busy(new_cluster):
    # Waiting behind a tool's lock can form a cycle that only the deadlock check unties.
    cluster = new_cluster(settings=["wal_level = logical", "fsync = off", "deadlock_timeout = 50"])
    db = cluster.database().install()
    db.run("CREATE EXTENSION pg_repack")
    workload.prepare(db)
    return db


@pytest.mark.parametrize("level", ["read committed", "repeatable read"])
def test_pg_repack_loses_no_deposit(busy, level):
    busy.run(f"ALTER DATABASE postgres SET default_transaction_isolation = '{level}'")
    clients = [workload.Client(busy.dsn, seed) for seed in range(4)]
    busy.run("ALTER DATABASE postgres RESET ALL")

    def repack_while_deposits_arrive():
        for done in range(1, 20 * ROUNDS):
            repack(busy, "instruction_private.entries")
            if done >= ROUNDS and sum(receipt["kind"] == "deposit" for client in clients
                                      for receipt in client.receipts) > 50:
                return

    outcomes = beside(repack_while_deposits_arrive, clients, operations=("deposit", "charge"),
                      tolerated=workload.REFUSALS | {"40001"})
    assert outcomes["deposit"] > 50
    workload.assert_promises_hold(busy, clients)


def subscribe(publisher, subscriber, folder):
    subscriber.run("""CREATE ROLE workload_north; CREATE ROLE workload_approver;
                      CREATE ROLE workload_user""")
    run("pg_dump", "--schema-only", "--no-publications", "-d", publisher.dsn,
        "-f", folder / "schema")
    subscriber.psql("-f", folder / "schema")
    subscriber.run(named_example("subscribe-all").replace("host=primary dbname=shop",
                                                          publisher.dsn))


def catch_up(publisher, subscriber):
    publisher.run("SELECT instruction_register('last')")
    wait_until(lambda: subscriber.one("""
        SELECT bool_and(srsubstate = 'r') FROM pg_subscription_rel, instruction.customers
        WHERE user_id = 'last'"""), seconds=180)


def take_over(publisher, subscriber, clients):
    catch_up(publisher, subscriber)
    subscriber.psql(input=named_example("take-over"))
    assert contents(subscriber) == contents(publisher)
    for db in [publisher, subscriber]:
        workload.assert_promises_hold(db, clients)
    subscriber.run("""SELECT instruction_register('new'), instruction_add_item('new', 1),
                             instruction_create_coupon('NEW', 1)""")
    later = [workload.Client(subscriber.dsn, 100 + seed) for seed in range(3)]
    workload.run_together(later, 150)
    workload.assert_promises_hold(subscriber, clients + later)


def test_a_cut_over_under_load(busy, new_cluster, tmp_path):
    subscriber = new_cluster(settings=["fsync = off"]).database()
    busy.run(named_example("publish-all"))
    clients = [workload.Client(busy.dsn, seed) for seed in range(6)]

    def start():
        subscribe(busy, subscriber, tmp_path)
        wait_until(lambda: all(client.calls > 400 for client in clients), seconds=180)

    assert beside(start, clients)["prepay"] > 0
    take_over(busy, subscriber, clients)


def test_waiting_payments_are_booked_once_after_a_cut_over(new_cluster, tmp_path):
    """One is in the first copy and one is streamed. The workload's payments never wait."""
    publisher = new_cluster(settings=["wal_level = logical"]).database().install()
    subscriber = new_cluster().database()
    publisher.fund(1, 100)
    publisher.run("""SELECT instruction_issue('{"target_amount": 50}', 1, 'bill', '{A}')""")
    publisher.run(named_example("publish-all"))
    pay = "SELECT instruction_pay_in(1, 'A', 7, %s)"

    def leave_waiting(reference):
        holder = in_transaction(publisher, "SELECT instruction_deposit(1, 1, 'undone')")
        impatient(publisher).run(pay, reference)
        holder.run("ROLLBACK")

    leave_waiting("copied")
    subscribe(publisher, subscriber, tmp_path)
    wait_until(lambda: subscriber.one("SELECT bool_and(srsubstate = 'r') FROM pg_subscription_rel"),
               seconds=180)
    leave_waiting("streamed")
    catch_up(publisher, subscriber)
    subscriber.psql(input=named_example("take-over"))
    assert contents(subscriber) == contents(publisher)
    state = "SELECT count(*), instruction_balance(1) FROM instruction_private.waiting_payments"
    assert subscriber.rows(state) == [(2, 114)]
    assert subscriber.one(pay, "copied")["replayed"] and subscriber.one(pay, "streamed")["replayed"]
    assert subscriber.rows(state) == [(0, 114)]
    subscriber.assert_sound()


def test_every_tool_beside_the_workload_and_a_subscriber(busy, new_cluster, tmp_path):
    subscriber = new_cluster(settings=["fsync = off"]).database()
    busy.run(named_example("publish-schemas"))
    subscribe(busy, subscriber, tmp_path)
    clients = [workload.Client(busy.dsn, seed) for seed in range(3)]

    def maintain_until_each_operation_succeeds():
        for _ in range(ROUNDS):
            maintain(busy)
            if not workload.never_succeeded(clients):
                return

    beside(maintain_until_each_operation_succeeds, clients)
    assert not workload.never_succeeded(clients)
    take_over(busy, subscriber, clients)
