"""Dump and restore."""
import pytest

from support import ROOT, contents, fails, run

ORDER = """SELECT instruction_charge('{"count": 2, "cash": {"amount": 100, "validation":
           {"secret": "0000"}}, "inputs": {"fields": ["kyc"]}}', 1, 'order', '{A,B}', 'spring')"""


def restore_plain(source, target, folder):
    run("pg_dump", "-d", source.dsn, "-f", folder / "dump.sql")
    target.psql("-f", folder / "dump.sql")


def restore_custom(source, target, folder, *options):
    run("pg_dump", "-Fc", "-d", source.dsn, "-f", folder / "dump")
    run("pg_restore", "--exit-on-error", *options, "-d", target.dsn, folder / "dump")


def restore_parallel(source, target, folder):
    restore_custom(source, target, folder, "--jobs=4")


def restore_in_one_transaction(source, target, folder):
    restore_custom(source, target, folder, "--single-transaction")


@pytest.mark.parametrize("restore", [restore_plain, restore_custom, restore_parallel,
                                     restore_in_one_transaction])
def test_a_restored_database_carries_on(roles, new_database, tmp_path, restore):
    roles("t_app", "t_customer", "t_north")
    source, target = new_database(), new_database()
    source.run("CREATE EXTENSION instruction")
    source.psql("-f", ROOT / "test/data/everything.sql")
    source.run("""SELECT instruction_grant('t_app', 'app'),
                         instruction_grant('t_north', 'app', tenant => 'north'),
                         instruction_grant('t_customer', 'customer', 2);
                  CREATE TABLE regions (id integer PRIMARY KEY);
                  INSERT INTO regions VALUES (1), (2);
                  ALTER TABLE vouchers ADD FOREIGN KEY (region) REFERENCES regions""")
    before = contents(source)
    assert [name for name, rows in before.items() if not rows] == []

    restore(source, target, tmp_path)
    assert contents(target) == before
    app = target.another(user="t_app")
    assert app.one(ORDER) == source.one(ORDER)
    assert target.another(user="t_customer").rows("SELECT user_id FROM instruction.wallets") == [
        ("2",)]
    offers = "SELECT index, code FROM instruction.items, instruction.packages WHERE rule = 'slices'"
    assert target.another(user="t_north").rows(offers) == [("cash.slice_fee", "local")]
    balance = app.one("SELECT instruction_balance(2)")
    app.run("SELECT instruction_register(3), instruction_charge_amount(2, 1, 'new')")
    target.run("""INSERT INTO vouchers_north VALUES ('new', 2, '{"cash": {"amount": 1}}', 1);
                  SELECT instruction_add_item('new', 1), instruction_set_price('new', 2)""")
    assert app.one("SELECT instruction_balance(2)") == balance - 21
    target.assert_sound()
    with fails("IN008"):
        target.another().run("DROP EXTENSION instruction CASCADE")


def test_every_table_and_sequence_is_registered_and_starts_empty(new_database):
    db = new_database()
    db.run("CREATE EXTENSION instruction")
    assert db.rows("""SELECT oid::regclass FROM pg_class WHERE relkind IN ('r', 'S')
                      AND relnamespace::regnamespace::text LIKE 'instruction%'
                      AND relpersistence = 'p'
                      EXCEPT SELECT unnest(extconfig) FROM pg_extension""") == []
    assert [name for name, rows in contents(db).items() if rows and "_seq" not in name] == []


def test_a_dropped_role_leaves_no_grant_in_a_dump(roles, db, new_database, tmp_path):
    roles("t_gone")
    db.run("SELECT instruction_grant('t_gone', 'admin'); DROP OWNED BY t_gone; DROP ROLE t_gone")
    target = new_database()
    restore_plain(db, target, tmp_path)
    assert target.rows("SELECT * FROM instruction_private.grants") == []
