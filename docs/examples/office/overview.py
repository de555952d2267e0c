"""Revenue, what is owed, and collection."""
from flask import Blueprint, render_template

from database import Fields, one, rows

pages = Blueprint("overview", __name__)

# The closed books are stored as totals, so a page shows them at once and then adds the rest.
RANGE = """
    SELECT (date_trunc('month', now()) - interval '2 months')::date::text AS since,
           CASE WHEN %(all)s::text IS NULL
               THEN coalesce((SELECT max(through) FROM instruction.periods), '1970-01-01') END
               AS through,
           coalesce(%(currency)s, currency) AS currency
    FROM instruction.settings"""
REVENUE = """
    SELECT key, net::text, instruction_format(net_minor, currency) AS formatted
    FROM instruction_revenue(%(since)s::text, %(through)s::timestamptz + '1 microsecond', %(per)s)
    WHERE currency = %(currency)s"""
TOP_CUSTOMERS = """
    SELECT key AS user_id, (SELECT name FROM instruction.customers WHERE user_id = key), net
    FROM (SELECT key, instruction_format(net_minor, currency) AS net
          FROM instruction_revenue(
              date_trunc('month', coalesce(%(through)s::timestamptz, now()))::date,
              %(through)s::timestamptz + '1 microsecond', 'customer')
          WHERE currency = %(currency)s ORDER BY net_minor DESC LIMIT 8) AS top"""
OWED = """
    SELECT account, currency, instruction_format(abs(balance_minor), currency) AS formatted
    FROM instruction_trial_balance(%(through)s::timestamptz)"""
PENDING = """SELECT index, destination, formatted AS amount FROM instruction.pending_revenue
             ORDER BY balance_minor DESC"""


@pages.get("/")
def overview() -> str:
    return render_template("overview.html", figures=figures(), pending=rows("billing", PENDING))


@pages.get("/figures")
def figures() -> str:
    [scope] = rows("billing", RANGE, Fields())
    balances = rows("billing", OWED, scope)
    return render_template(
        "figures.html", scope=scope, top=rows("billing", TOP_CUSTOMERS, scope),
        days=rows("billing", REVENUE, {**scope, "per": "day"}),
        features=rows("billing", REVENUE + " ORDER BY net_minor DESC LIMIT 8",
                      {**scope, "per": "item"}),
        currencies=sorted({row["currency"] for row in balances}),
        owed={row["account"]: row["formatted"] for row in balances
              if row["currency"] == scope["currency"]})


@pages.post("/collect/preview")
def preview() -> str:
    return render_template("result.html", title="A collection would pay", rows=rows("admin", """
        SELECT destination, instruction_format(sum(amount_minor)::bigint, currency) AS amount
        FROM jsonb_to_recordset(instruction_collect(preview => true) -> 'collections')
            AS c (destination text, currency text, amount_minor bigint)
        GROUP BY destination, currency ORDER BY destination"""))


@pages.post("/collect")
def collect() -> dict[str, str]:
    return {"done": one("admin", "SELECT 'Collected ' || (instruction_collect() ->> 'formatted')")}
