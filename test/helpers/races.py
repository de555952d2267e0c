"""Transactions that stay open, and statements that wait for them."""
import concurrent.futures

from support import wait_until


def impatient(db):
    other = db.another()
    other.run("SET lock_timeout = '5 s'")
    return other


def in_transaction(db, *statements, level="read committed"):
    other = impatient(db)
    other.run(f"BEGIN ISOLATION LEVEL {level}")
    for statement in statements:
        other.run(statement)
    return other


def after_waiting_for(db, holder, statement, ending="COMMIT"):
    """The result of a statement that had to wait for another transaction to end."""
    waiter = db.another()
    pid = waiter.connection.info.backend_pid
    with concurrent.futures.ThreadPoolExecutor() as pool:
        result = pool.submit(waiter.one, statement)
        wait_until(lambda: db.one("SELECT pg_blocking_pids(%s)", pid), pause=0.001)
        holder.run(ending)
        return result.result()
