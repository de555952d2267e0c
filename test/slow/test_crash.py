"""The server is killed under load."""
import concurrent.futures
import contextlib
import os
import random

import psycopg

import books
import workload
from clock import MovableCluster
from operations import BUSY_DAY
from processes import kill_server
from races import in_transaction
from support import connect, wait_until

CRASHES = int(os.environ.get("CRASHES", 20))
DEPOSIT = "SELECT instruction_deposit(1, 1, 'never committed')"


def work_until_killed(client):
    try:
        client.run(1_000_000, BUSY_DAY, workload.REFUSALS)
    except psycopg.OperationalError as error:
        assert client.connection.broken, error


def crash_under_load(cluster, clients, chance):
    """Counts receipts rather than seconds, so that a slow machine does as much work."""
    def receipts():
        return sum(len(client.receipts) for client in clients)

    enough = receipts() + chance.randint(1, 20)
    with concurrent.futures.ThreadPoolExecutor(len(clients)) as pool:
        running = [pool.submit(work_until_killed, client) for client in clients]
        try:
            wait_until(lambda: receipts() >= enough or any(future.done() for future in running),
                       seconds=300, pause=0.01)
        finally:
            kill_server(cluster.data, cluster.home)
        for future in running:
            future.result()


def assert_booked(db, receipts):
    ids = {receipt["id"] for receipt in receipts}
    assert ids and ids == {id for id, in db.rows(
        "SELECT id::text FROM instruction_private.entries WHERE id = ANY (%s::uuid[])", list(ids))}


def test_acknowledged_calls_survive_and_partial_ones_do_not(new_cluster):
    """Each crash's receipts are looked up. The whole ledger takes ever longer to check."""
    cluster = new_cluster()
    db = cluster.database().install()
    workload.prepare(db)
    chance = random.Random(1)
    clients = [workload.Client(db.dsn, seed) for seed in range(4)]
    for crash in range(1, CRASHES + 1):
        checked = [len(client.receipts) for client in clients]
        crash_under_load(cluster, clients, chance)
        db.close()
        cluster.start()
        db = cluster.database()
        assert_booked(db, [receipt for client, count in zip(clients, checked)
                           for receipt in client.receipts[count:]])
        if crash <= 20 or crash % 250 == 0 or crash == CRASHES:
            workload.assert_promises_hold(db, clients)
        if crash % 50 == 0 or crash == CRASHES:
            print(f"{crash} crashes, {sum(len(client.receipts) for client in clients)} receipts, "
                  f"{len(workload.never_succeeded(clients))} operations yet to succeed", flush=True)
        for client in clients:
            client.connection = connect(conninfo=db.dsn, prepare_threshold=None)
    assert cluster.log.count("automatic recovery in progress") == CRASHES


def pay_next(db, code, receipts):
    """The reference counts the receipts, so a call that got no answer is made again."""
    receipts.append(db.one("SELECT instruction_pay_in(1, %s, 1, %s)",
                           code, f"{code}-{len(receipts)}"))


def pay_until_killed(db, code, receipts):
    try:
        for _ in range(20):  # past 250 in all, they would queue
            pay_next(db, code, receipts)
    except psycopg.OperationalError as error:
        assert db.connection.broken, error


def crash_while_payments_wait(cluster, db, paid):
    """A transaction that never commits books the first three, and keeps the wallet."""
    holder = in_transaction(db, DEPOSIT)
    for code in paid:
        pay_next(db, code, paid[code])
    holder.run(f"ROLLBACK; BEGIN; {DEPOSIT}")
    enough = sum(map(len, paid.values())) + 9
    payers = {code: db.another() for code in paid}
    with concurrent.futures.ThreadPoolExecutor(len(paid)) as pool:
        running = [pool.submit(pay_until_killed, payers[code], code, paid[code]) for code in paid]
        try:
            wait_until(lambda: sum(map(len, paid.values())) >= enough, pause=0.001)
        finally:
            kill_server(cluster.data, cluster.home)
        for future in running:
            future.result()
    db.close()


def test_payments_that_wait_for_a_wallet_survive_once(new_cluster):
    """The workload's followers have every payment queue for its wallet instead."""
    cluster = new_cluster()
    db = cluster.database().install()
    db.fund(1, 100)
    db.run("""SELECT instruction_issue('{"count": 3, "target_amount": 9000}', 1, 'r', '{A,B,C}')""")
    start = db.one("SELECT instruction_balance(1)")
    paid = {code: [] for code in "ABC"}
    for _ in range(3):
        crash_while_payments_wait(cluster, db, paid)
        cluster.start()
        db = cluster.database()
        assert db.one("SELECT count(*) FROM instruction_private.waiting_payments") >= 12
        db.assert_sound()
        for code in paid:
            pay_next(db, code, paid[code])
        receipts = sum(paid.values(), [])
        assert_booked(db, receipts)
        assert db.one("SELECT instruction_balance(1)") == start + len(receipts)
        assert dict(db.rows("SELECT code, paid_minor FROM instruction.voucher_targets")) == {
            code: 100 * len(paid[code]) for code in paid}
    db.assert_sound()


def test_a_close_that_is_killed_leaves_no_gap_in_the_numbers():
    with contextlib.ExitStack() as stack:
        cluster = MovableCluster()
        stack.callback(cluster.destroy)
        db = cluster.database().install()
        db.fund(50, 9)
        db.run("""INSERT INTO instruction.sellers (name) VALUES ('Shop');
                  SELECT instruction_charge_amount(n, 1, 'r') FROM generate_series(1, 50) AS n""")
        cluster.set_clock("2031-02-01 00:00")
        db.run("BEGIN; SELECT instruction_close_books('2031-01-31')")
        db.another().run("CHECKPOINT")
        kill_server(cluster.data, cluster.home)
        cluster.start()
        db = cluster.database()
        assert not db.one("SELECT instruction_close_books('2031-01-31')")["replayed"]
        assert db.rows("SELECT number FROM instruction.documents ORDER BY 1") == [
            (f"INV-{n:06}",) for n in range(1, 51)]
        books.assert_documents_agree(db, "2031-01-01")
        db.assert_sound()
