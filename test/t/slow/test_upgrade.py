"""Data stored by each version opens whole in this one. UPGRADE_FROM names other commits."""
import os
import re
import shutil

import pytest

from support import ROOT, contents, run

SCHEMA = """
    WITH member AS (
        SELECT classid, objid FROM pg_depend WHERE deptype = 'e'
        AND refobjid = (SELECT oid FROM pg_extension WHERE extname = 'instruction'))
    SELECT pg_describe_object(classid, objid, 0) FROM member
    UNION ALL SELECT concat(pg_get_functiondef(oid), proacl, obj_description(oid, 'pg_proc'))
    FROM pg_proc JOIN member ON objid = oid
    UNION ALL SELECT concat_ws(' ', oid::regclass, pg_get_viewdef(oid), reloptions, relacl,
                               relreplident, relrowsecurity, obj_description(oid, 'pg_class'))
    FROM pg_class JOIN member ON objid = oid
    UNION ALL SELECT concat_ws(' ', attrelid::regclass, attnum, attname, attnotnull, attstorage,
                               format_type(atttypid, atttypmod), pg_get_expr(adbin, adrelid))
    FROM pg_attribute JOIN pg_class ON pg_class.oid = attrelid
    JOIN member ON objid IN (attrelid, reltype)
    LEFT JOIN pg_attrdef ON (adrelid, adnum) = (attrelid, attnum) WHERE attnum > 0
    UNION ALL SELECT pg_get_indexdef(indexrelid) FROM pg_index JOIN member ON objid = indrelid
    UNION ALL SELECT concat(conrelid::regclass, pg_get_constraintdef(oid))
    FROM pg_constraint JOIN member ON objid = conrelid
    UNION ALL SELECT concat(pg_get_triggerdef(oid), tgenabled)
    FROM pg_trigger JOIN member ON objid = tgrelid
    UNION ALL SELECT pg_policies::text FROM pg_policies
    UNION ALL SELECT concat(unnest(extconfig)::regclass, unnest(extcondition)) FROM pg_extension"""
REPLAY = "SELECT instruction_deposit(1, 1000, 'top-up', '{\"bank\": \"x\"}')"


def git(*arguments):
    return run("git", "-C", ROOT, *arguments)


def bases():
    """The last commit of each version."""
    if os.environ.get("UPGRADE_FROM"):
        return os.environ["UPGRADE_FROM"].split()
    bumps = git("log", "--format=%H", "-G^default_version", "--", "instruction.control").split()
    return ["HEAD", *(f"{commit}^" for commit in bumps[:-1])]


def build(commit, folder, stage):
    git("archive", "-o", folder / "base.tar", commit)
    shutil.unpack_archive(folder / "base.tar", folder / "base")
    run("make", "-s", "-j2", "-C", folder / "base", "install", "with_llvm=no", f"DESTDIR={stage}")


def stored_columns(db):
    """Queries for the columns that exist now, since a later version may add more."""
    return [query for query, in db.rows("""
        SELECT format('SELECT (%s)::text FROM %s ORDER BY 1',
                      string_agg(quote_ident(attname), ', ' ORDER BY attnum), oid::regclass)
        FROM pg_class JOIN pg_attribute ON attrelid = oid AND attnum > 0 AND NOT attisdropped
        WHERE relkind = 'r' AND relnamespace::regnamespace::text LIKE 'instruction%'
          AND relname <> 'catalog_versions' GROUP BY oid""")]


@pytest.mark.parametrize("commit", bases())
def test_an_update_keeps_the_data_and_equals_a_fresh_install(new_cluster, tmp_path, commit):
    cluster = new_cluster()
    stage = cluster.home / "stage"
    build(commit, tmp_path, stage)
    cluster.configure(f"extension_destdir = '{stage}'")
    cluster.control("restart")
    old = cluster.database()
    old.run("CREATE EXTENSION instruction")
    old.psql("-f", tmp_path / "base/test/data/everything.sql")
    before = {query: old.rows(query) for query in stored_columns(old)}
    receipt = old.one(REPLAY)

    cluster.configure(f"extension_destdir = '{os.environ['INSTRUCTION_STAGE']}'")
    cluster.control("restart")
    updated = cluster.database()
    updated.run("ALTER EXTENSION instruction UPDATE")
    updated.run("CREATE DATABASE fresh")
    fresh = cluster.database("fresh")
    fresh.run("CREATE EXTENSION instruction")
    assert {query: updated.rows(query) for query in before} == before
    assert contents(updated).keys() == contents(fresh).keys()
    assert sorted(updated.rows(SCHEMA)) == sorted(fresh.rows(SCHEMA))
    assert receipt.items() <= updated.one(REPLAY).items()
    updated.run("""INSERT INTO vouchers VALUES ('after', 2, '{"cash": {"amount": 1}}', 1)""")
    updated.assert_sound()


@pytest.mark.parametrize("change", [
    "ALTER FUNCTION instruction_balance COST 7", "ALTER TABLE instruction.items ADD extra int",
    "DROP INDEX instruction.plans_by_code", "GRANT SELECT ON instruction.items TO PUBLIC",
    "ALTER TABLE instruction.items DISABLE TRIGGER audit"], ids=lambda sql: re.sub(r"\W", "_", sql))
def test_the_comparison_notices_a_difference(db, change):
    before = sorted(db.rows(SCHEMA))
    db.run(change)
    assert sorted(db.rows(SCHEMA)) != before
