"""What docs/failover.md says of a commit that waits for its standby."""
import concurrent.futures

import psycopg
import pytest

from support import ROOT, wait_until

DEPOSIT = "SELECT instruction_deposit(1, 5, 'card')"


@pytest.fixture
def stalled(new_cluster):
    """A primary whose synchronous standby is down."""
    primary = new_cluster()
    primary.database().install().fund(1, 1)
    primary.database().run("""
        SELECT instruction_register(2), instruction_deposit(2, 100, 'funds');
        SELECT instruction_issue('{"cash": {"amount": 5}, "target_amount": 9}', 2, 'r', '{L}')""")
    standby = new_cluster(standby_of=primary)
    standby.control("stop")
    primary.configure("synchronous_standby_names = '*'")
    primary.control("restart")
    with concurrent.futures.ThreadPoolExecutor() as pool:
        yield primary, standby, pool
        primary.control("stop", "-m", "immediate")


def waiting_call(pool, db, statement=DEPOSIT):
    watcher, pid = db.another(), db.connection.info.backend_pid
    call = pool.submit(db.one, statement)
    wait_until(lambda: call.done() or watcher.rows(
        "SELECT 1 FROM pg_stat_activity WHERE (pid, wait_event) = (%s, 'SyncRep')", pid))
    assert not call.done()
    return call


def test_a_cancel_gives_a_receipt_that_a_failover_loses(stalled):
    primary, standby, pool = stalled
    db, notices = primary.database(), []
    db.connection.add_notice_handler(lambda n: notices.append((n.sqlstate, n.message_primary)))
    call = waiting_call(pool, db)
    db.connection.cancel()
    assert call.result(60)["balance"] == 6
    assert primary.database().one("SELECT instruction_balance(1)") == 6
    [(sqlstate, warning)] = notices
    manual = (ROOT / "docs/failover.md").read_text()
    assert f"`{sqlstate}`" in manual and f"WARNING:  {warning}\n" in manual

    standby.configure("synchronous_standby_names = ''")
    primary.configure("max_wal_senders = 0")
    primary.control("restart")
    standby.start()
    standby.control("promote")
    assert standby.database().one("SELECT instruction_balance(1)") == 1
    assert standby.database().one(DEPOSIT)["replayed"] is False


@pytest.mark.parametrize("statement", [DEPOSIT, "SELECT instruction_pay_in(2, 'L', 5, 'card')",
                                       "SELECT instruction_draw(2, 'L', 'payout')"])
def test_terminating_reports_no_success_and_a_replay_waits_for_the_standby(stalled, statement):
    primary, standby, pool = stalled
    db, admin = primary.database(), primary.database()
    pid = db.connection.info.backend_pid
    call = waiting_call(pool, db, statement)
    admin.run("SELECT pg_terminate_backend(%s)", pid)
    with pytest.raises(psycopg.OperationalError):
        call.result(60)

    db = primary.database()
    db.run("SET statement_timeout = '3 s'")
    retry = waiting_call(pool, db, statement)
    admin.run("SELECT pg_sleep(3.5)")
    assert not retry.done()
    standby.start()
    assert retry.result(60)["replayed"] is True
