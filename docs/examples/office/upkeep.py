"""Keeps the reports quick where nobody has scheduled instruction_maintain."""
import threading
import time

import flask
import psycopg

import database

PAUSE_SECONDS = 30


def maintain(app: flask.Flask) -> None:
    """It books no wallet. Where it is refused, as on a standby, pages are only slower."""
    with app.app_context():
        try:
            database.rows("admin", "CALL instruction_maintain(max_wallets => 0)")
        except psycopg.Error as error:
            app.logger.warning("Reports may be slow: %s", error)


def repeat(app: flask.Flask) -> None:
    while True:
        time.sleep(PAUSE_SECONDS)
        maintain(app)


def start(app: flask.Flask) -> None:
    maintain(app)
    threading.Thread(target=repeat, args=[app], daemon=True).start()
