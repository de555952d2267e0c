"""psycopg 3. Connects through the usual PG* variables."""
from decimal import Decimal
from typing import Any

import psycopg
from psycopg.types.json import Jsonb

PAYLOAD = Jsonb({"count": 2, "cash": {"amount": "100.00"}})


def place_order(db: psycopg.Connection[tuple[Any, ...]], customer: int, order: str) -> Any:
    """The order and its charge commit together, or not at all."""
    with db.transaction():
        db.execute("INSERT INTO orders VALUES (%s) ON CONFLICT DO NOTHING", [order])
        return db.execute("SELECT instruction_charge(%s, %s, %s)",
                          [PAYLOAD, customer, order]).fetchall()[0][0]


with psycopg.connect(autocommit=True) as db:
    db.execute("SELECT instruction_register(%s), instruction_register(%s)", [42, "partner"])
    db.execute("SELECT instruction_deposit(%s, %s::numeric, %s)", [42, "50.25", "top-up-1"])

    for attempt in range(2):  # after a lost connection, send the same reference again
        receipt = place_order(db, 42, "order-1")
        print("replayed" if receipt["replayed"] else "charged", receipt["amount_minor"])

    try:
        place_order(db, 42, "order-2")
    except psycopg.Error as error:
        if error.sqlstate != "IN001":
            raise
        print("refused:", error.diag.message_detail)

    [(receipt,)] = db.execute("CALL instruction_transfer(%s, %s, %s, %s)",
                              [42, "partner", Decimal("0.25"), "tip-1"]).fetchall()
    print("left", receipt["balance_minor"])
