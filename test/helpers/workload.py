"""A seeded stream of every operation, for several connections at once."""
import collections
import concurrent.futures
import functools
import itertools
import json
import random
import re

import psycopg

import books
import feed
from operations import FIXED_SNAPSHOT, OPERATIONS, REMEMBERED, STAFF_OPERATIONS
from support import ROOT, TYPICAL, connect

# Customers that can pay each other, and the role that acts for them. See workload.sql.
CIRCLES = [([1, 2, 3], "workload_north"), ([1, 2, 3, 4, 5], None), ([6, 7], None)]
# Refusals that a caller can expect from random, valid calls.
REFUSALS = {"IN001", "IN004", "IN005", "IN007", "IN009", "IN010"}


def prepare(db):
    db.run((ROOT / "test/data/workload.sql").read_text())


@functools.cache
def needs(operation):
    """The kinds of thing that it names, which an earlier operation must have made."""
    return set(re.findall(r"%\((\w+)\)s", OPERATIONS[operation])) & set(REMEMBERED)


class Client:
    """One connection, which remembers what it made so that it can refund or settle that."""

    def __init__(self, dsn, seed):
        self.connection = connect(conninfo=dsn, prepare_threshold=None)
        self.random = random.Random(seed)
        self.seed = seed
        self.circle, self.role = CIRCLES[seed % len(CIRCLES)]
        self.calls = 0
        self.made = collections.defaultdict(list)
        self.just_made = set()
        self.receipts = []
        self.succeeded = set()

    def arguments(self):
        self.calls += 1
        user, other = self.random.sample(self.circle, 2)
        features = {**json.loads(TYPICAL), "calls": self.random.randint(0, 9),
                    "tip": self.random.randint(0, 50), "stamp": self.random.randint(0, 1),
                    "tokens": self.random.randint(0, 99),
                    "model": self.random.choice(["small", "small-2", "large"])}
        return {"user": user, "other": other, "reference": f"{self.seed}-{self.calls}",
                "amount": f"{self.random.uniform(0.01, 300):.2f}",
                "circle": self.circle, "offer": "USD" if user > 5 else "PHP",
                "single": json.dumps({**features, "count": 1}),
                "payload": json.dumps({**features, "count": self.random.randint(1, 9)}),
                **{kind: ids[-1] if kind in self.just_made else self.random.choice(ids[-5:])
                   for kind, ids in self.made.items()}}

    def can(self, operation):
        return needs(operation) <= set(self.made)

    def choose(self, operations):
        """On a busy machine, a hold or a checkout expires before chance comes back to it. So an
        operation that has yet to succeed follows at once the call that made what it needs."""
        possible = [name for name in operations if self.can(name)]
        sequels = [name for name in possible
                   if name not in self.succeeded and needs(name) & self.just_made]
        if not sequels:
            self.just_made.clear()
        return self.random.choice(sequels or possible)

    def execute(self, statement, arguments):
        cursor = self.connection.execute(statement, arguments)
        rows = cursor.fetchall() if cursor.description else []
        for cell in itertools.chain(*rows):
            if isinstance(cell, dict) and "kind" in cell:
                self.connection.execute("SELECT bank_receipt(%s::jsonb)",
                                        [json.dumps(cell, default=str)])
        return rows

    def transact(self, operation, arguments):
        """An operation's statements are one transaction, and the last one gives its result."""
        with self.connection.transaction():
            if self.role and operation not in STAFF_OPERATIONS:
                self.connection.execute(f"SET LOCAL ROLE {self.role}")
            for statement in OPERATIONS[operation].split(";"):
                rows = self.execute(statement, arguments)
        return rows

    def step(self, operation):
        arguments = self.arguments()
        self.just_made.clear()
        rows = self.transact(operation, arguments)
        result = rows[0][0] if rows else None
        if isinstance(result, dict) and "reference" in result and result["id"]:
            self.receipts.append(result)
        for kind, remember in REMEMBERED.items():
            if made := remember(operation, result if isinstance(result, dict) else {}, arguments):
                self.made[kind].append(made)
                self.just_made.add(kind)

    def run(self, steps, operations, tolerated, until=lambda: False):
        outcomes = collections.Counter()
        while sum(outcomes.values()) < steps and not until():
            operation = self.choose(operations)
            try:
                self.step(operation)
                outcomes[operation] += 1
                self.succeeded.add(operation)
            except psycopg.Error as error:
                waited_past_expiry = "is in the past" in str(error)
                lost_a_race = error.sqlstate == "40001" and FIXED_SNAPSHOT in OPERATIONS[operation]
                if error.sqlstate not in tolerated and not waited_past_expiry and not lost_a_race:
                    error.add_note(f"in operation {operation}")
                    raise
                outcomes[error.sqlstate] += 1
        return outcomes


def run_together(clients, steps, operations=tuple(OPERATIONS), tolerated=frozenset(REFUSALS),
                 until=lambda: False):
    with concurrent.futures.ThreadPoolExecutor(len(clients)) as pool:
        outcomes = list(pool.map(lambda client: client.run(steps, operations, tolerated, until),
                                 clients))
    for client in clients:
        client.connection.close()
    return sum(outcomes, collections.Counter())


def never_succeeded(clients, operations=tuple(OPERATIONS)):
    return set(operations).difference(*(client.succeeded for client in clients))


def run_until_each_succeeds(clients, steps, operations=tuple(OPERATIONS)):
    """Which calls are refused depends on timing, so a fixed number of steps may not be enough."""
    run_together(clients, 10 * steps, operations, until=lambda: (
        min(client.calls for client in clients) >= steps
        and not never_succeeded(clients, operations)))
    assert not never_succeeded(clients, operations), never_succeeded(clients, operations)


def assert_promises_hold(db, clients, followed=True):
    """Every acknowledged call is in the ledger, and nobody got money or a voucher free."""
    booked = {str(row[0]) for row in db.rows("SELECT entry_id FROM instruction.ledger")}
    acknowledged = {receipt["id"] for client in clients for receipt in client.receipts}
    assert acknowledged and acknowledged <= booked
    db.assert_sound()
    db.run("SELECT pg_sleep(1)")  # past the workload's short deadlines
    books.assert_accounts_agree(db)
    books.assert_cash_agrees(db)
    books.assert_campaigns_agree(db)
    books.assert_partner_accounts_agree(db)
    books.assert_draft_agrees(db)
    books.assert_monthly_charges_agree(db)
    db.run("CALL instruction_maintain()")  # books what is due, so that the ledger shows it
    broken = db.rows("TABLE broken_promises")
    assert not broken, broken
    assert db.rows("SELECT * FROM instruction_verify_recent()") == []
    if followed:
        feed.assert_followers_agree(db)
    assert_tables_agree(db)
    assert_partners_agree(db)


def assert_partners_agree(db):
    with db.connection.transaction(force_rollback=True):
        db.run(f"{FIXED_SNAPSHOT}; SELECT hand_over('partner-0')")
        assert db.rows("SELECT * FROM partner_totals WHERE recorded <> received") == []


def assert_tables_agree(db):
    """Cancelling by code leaves the row behind. An app would delete it, and so does this."""
    with db.connection.transaction(force_rollback=True):
        listed = db.rows("SELECT code, problem FROM instruction_check_attached()")
        cancelled = db.rows("""
            DELETE FROM cash_vouchers AS r USING instruction.voucher_values AS v
            WHERE v.code = r.code AND v.status = 'cancelled' AND (r.ends < now()) IS NOT TRUE
            RETURNING r.code, 'unfunded'""")
        assert sorted(listed) == sorted(cancelled)
        assert db.rows("SELECT * FROM instruction_check_attached()") == []
