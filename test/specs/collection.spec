# Collection and charges never wait for each other, and each credit is collected exactly once.

setup
{
    CREATE EXTENSION instruction;
    DO $$ BEGIN
        PERFORM instruction_setup();
        PERFORM instruction_register(n), instruction_deposit(n, 100, 'funds') FROM generate_series(1, 2) AS n;
        PERFORM instruction_set_destination('cash.amount', 1);
        CREATE FUNCTION sixty() RETURNS jsonb RETURN jsonb_build_object('count', 3, 'cash', jsonb_build_object('amount', 1));
        CREATE FUNCTION collect() RETURNS text LANGUAGE plpgsql AS
            'DECLARE receipt jsonb; BEGIN CALL instruction_collect_revenue(receipt => receipt); RETURN receipt ->> ''total''; END';
    END $$;
}
teardown { SET instruction.allow_drop = on; SET client_min_messages = warning; DROP FUNCTION sixty, collect; DROP EXTENSION instruction CASCADE; }

# Customer 1 is also the destination.
session a
step a_begin { BEGIN; }
step a_charge { SELECT instruction_charge(sixty(), 1, 'c') ->> 'balance' AS balance; }
step a_commit { COMMIT; }

session b
step b_charge { SELECT instruction_charge(sixty(), 2, 'c') ->> 'balance' AS balance; }
step b_repeatable { BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT count(*) FROM instruction.pending_revenue; }
step b_collect { SELECT collect(); }
step b_commit { COMMIT; }

session c
step c_begin { BEGIN; }
step c_collect { SELECT collect(); }
step c_maintain { CALL instruction_maintain(); }
step c_commit { COMMIT; }

session check
step wallets { SELECT user_id, balance_minor, promotional_minor, (SELECT count(*) FROM instruction_verify()) AS faults FROM instruction.wallets WHERE user_id <> 'system' ORDER BY 1; }

# The first charge commits last.
permutation a_begin a_charge b_charge c_collect c_maintain a_commit c_collect c_collect wallets
permutation b_charge c_begin c_collect a_charge c_commit c_collect wallets
permutation b_charge c_begin c_collect b_collect c_commit wallets
permutation b_charge b_repeatable c_collect b_collect b_commit wallets
