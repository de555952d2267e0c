"""A seeded stream of wallet operations, for several connections at once."""
import collections
import concurrent.futures
import json
import random

import psycopg

from support import TYPICAL, connect

CUSTOMERS = 6
# Refusals that a caller can expect from random, valid calls.
REFUSALS = {"IN001", "IN004", "IN005", "IN007"}


def prepare(db):
    db.fund(CUSTOMERS, 2000)
    db.run("""
        UPDATE instruction.settings SET coupon_attempts_per_minute = 100000,
            coupon_redemptions_per_day = 100000, checkout_valid_for = '0.5 s';
        INSERT INTO instruction.plans (code, credit_minor, percent_off) VALUES ('p', 700, 5);
        INSERT INTO instruction.packages (code, price_minor, credit_minor, bonus_minor,
                                          bonus_valid_for) VALUES ('p', 900, 1000, 333, '0.1 s');
        SELECT instruction_create_coupon('SALE', 15, max_uses => 40),
               instruction_create_coupon('CARD', credit => 9, max_uses => 10),
               instruction_set_destination('cash.amount', 1), instruction_set_alert(2, 1000);
        CREATE TABLE vouchers (code text, owner integer, payload jsonb);
        SELECT instruction_attach('vouchers', 'owner', 'payload', 'code')""")


class Client:
    """One connection, which remembers its receipts so that it can refund and capture them."""

    def __init__(self, dsn, seed):
        self.connection = connect(conninfo=dsn, prepare_threshold=None)
        self.random = random.Random(seed)
        self.seed = seed
        self.calls = 0
        self.ids = collections.defaultdict(list)
        self.receipts = []

    def call(self, query):
        self.calls += 1
        user, other = self.random.sample(range(1, CUSTOMERS + 1), 2)
        values = {"user": user, "other": other, "reference": f"{self.seed}-{self.calls}",
                  "amount": f"{self.random.uniform(0.01, 300):.2f}",
                  "payload": json.dumps({**json.loads(TYPICAL),
                                         "count": self.random.randint(1, 9)}),
                  **{kind: self.random.choice(ids[-5:]) for kind, ids in self.ids.items()}}
        cursor = self.connection.execute(query, values)
        return cursor.fetchone()[0] if cursor.description else None

    def can(self, operation):
        return all(kind in self.ids or f"%({kind})s" not in OPERATIONS[operation]
                   for kind in ("charge", "hold", "checkout"))

    def step(self, operation):
        receipt = self.call(OPERATIONS[operation])
        if isinstance(receipt, dict) and "replayed" in receipt:
            self.receipts.append(receipt)
            if receipt.get("status") == "pending":
                self.ids["checkout"].append(receipt["id"])
            elif "charges" in receipt or receipt["kind"] == "hold":
                self.ids["hold" if receipt["kind"] == "hold" else "charge"].append(receipt["id"])

    def run(self, steps, operations, tolerated):
        outcomes = collections.Counter()
        for _ in range(steps):
            operation = self.random.choice([name for name in operations if self.can(name)])
            try:
                self.step(operation)
                outcomes[operation] += 1
            except psycopg.Error as error:
                waited_past_expiry = "is in the past" in str(error)
                if error.sqlstate not in tolerated and not waited_past_expiry:
                    raise
                outcomes[error.sqlstate] += 1
        return outcomes


MOVE = "%(user)s, %(amount)s::numeric, %(reference)s"
OPERATIONS = {
    "deposit": "SELECT instruction_deposit(%(user)s, %(amount)s::numeric * 4, %(reference)s)",
    "withdraw": f"SELECT instruction_withdraw({MOVE})",
    "transfer": "CALL instruction_transfer(%(user)s, %(other)s, %(amount)s::numeric,"
                " %(reference)s)",
    "charge": "SELECT instruction_charge(%(payload)s::jsonb, %(user)s, %(reference)s)",
    "charge_amount": f"SELECT instruction_charge_amount({MOVE})",
    "insert": "INSERT INTO vouchers VALUES (%(reference)s, %(user)s, %(payload)s::jsonb),"
              " (%(reference)s, %(other)s, %(payload)s::jsonb)",
    "refund": "SELECT instruction_refund(%(charge)s::uuid, %(reference)s)",
    "refund_part": "SELECT instruction_refund(%(charge)s::uuid, %(reference)s, 7.77)",
    "credit": f"SELECT instruction_grant_credit({MOVE}, clock_timestamp() + '1 s')",
    "hold": f"SELECT instruction_hold({MOVE}, '0.5 s')",
    "capture": "SELECT instruction_capture(%(hold)s::uuid, 0.01)",
    "release": "SELECT instruction_release(%(hold)s::uuid)",
    "adjust": "SELECT instruction_adjust(%(user)s, -%(amount)s::numeric, %(reference)s, 'manual')",
    "package": "SELECT instruction_buy_package(%(user)s, 'p', %(reference)s)",
    "redeem": "SELECT instruction_redeem('CARD', %(user)s, %(reference)s)",
    "subscribe": "SELECT instruction_subscribe(%(user)s, 'p')",
    "unsubscribe": "SELECT instruction_unsubscribe(%(user)s)",
    "checkout": "SELECT instruction_checkout((instruction_quote(%(payload)s::jsonb, %(user)s,"
                " 'SALE') ->> 'quote_id')::uuid, %(reference)s, %(user)s > 3)",
    "confirm": "SELECT instruction_confirm_payment(%(checkout)s::uuid)",
    "cancel": "SELECT instruction_cancel_payment(%(checkout)s::uuid)",
    "collect": "CALL instruction_collect_revenue()",
    "maintain": "CALL instruction_maintain()",
    "balance": "SELECT instruction_balance(%(user)s)",
}


def run_together(clients, steps, operations=tuple(OPERATIONS), tolerated=frozenset(REFUSALS)):
    with concurrent.futures.ThreadPoolExecutor(len(clients)) as pool:
        outcomes = list(pool.map(lambda client: client.run(steps, operations, tolerated), clients))
    for client in clients:
        client.connection.close()
    return sum(outcomes, collections.Counter())


def assert_receipts_hold(db, clients):
    """Every acknowledged call is in the ledger."""
    booked = {str(row[0]) for row in db.rows("SELECT entry_id FROM instruction.ledger")}
    acknowledged = {receipt["id"] for client in clients for receipt in client.receipts}
    assert acknowledged and acknowledged <= booked
