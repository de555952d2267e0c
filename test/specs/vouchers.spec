# Races on an attached table.

setup
{
    CREATE EXTENSION instruction;
    DO $$ BEGIN
        PERFORM instruction_setup();
        PERFORM instruction_register(n), instruction_deposit(n, 100, 'funds') FROM generate_series(1, 2) AS n;
        CREATE FUNCTION sixty() RETURNS jsonb RETURN jsonb_build_object('count', 3, 'cash', jsonb_build_object('amount', 1));
        CREATE TABLE v (code text, owner integer, payload jsonb);
        PERFORM instruction_attach('v', 'owner', 'payload', 'code');
        INSERT INTO v VALUES ('OLD', 1, sixty());
    END $$;
}
teardown { SET instruction.allow_drop = on; SET client_min_messages = warning; DROP FUNCTION sixty; DROP TABLE v; DROP EXTENSION instruction CASCADE; }

session a
setup { BEGIN; }
step a_insert { INSERT INTO v VALUES ('NEW', 1, sixty()); }
step a_delete { DELETE FROM v; }
step a_commit { COMMIT; }

session b
step b_repeatable { BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1 AS started; }
step b_insert { INSERT INTO v VALUES ('NEW', 1, sixty()); }
step b_reinsert { INSERT INTO v VALUES ('OLD', 1, sixty()); }
step b_commit { COMMIT; }

session check
step wallets { SELECT user_id, balance_minor, promotional_minor, (SELECT count(*) FROM instruction_verify()) AS faults FROM instruction.wallets WHERE user_id <> 'system' ORDER BY 1; }

# One code is billed once, and a freed code is billed again.
permutation a_insert b_insert a_commit wallets
permutation a_delete b_reinsert a_commit wallets
permutation b_repeatable a_delete a_commit b_reinsert b_commit wallets
