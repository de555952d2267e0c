# Racing charges never overspend, and racing retries charge once.

setup
{
    CREATE EXTENSION instruction;
    DO $$ BEGIN
        PERFORM instruction_setup();
        PERFORM instruction_register(n), instruction_deposit(n, 100, 'funds') FROM generate_series(1, 2) AS n;
        CREATE FUNCTION sixty() RETURNS jsonb RETURN jsonb_build_object('count', 3, 'cash', jsonb_build_object('amount', 1));
    END $$;
}
teardown { SET instruction.allow_drop = on; SET client_min_messages = warning; DROP FUNCTION sixty; DROP EXTENSION instruction CASCADE; }

session a
step a_begin { BEGIN; }
step a_charge { SELECT instruction_charge(sixty(), 1, 'first') ->> 'balance' AS balance; }
step a_commit { COMMIT; }
step a_rollback { ROLLBACK; }

session b
step b_repeatable { BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT instruction_balance(1); }
step b_serializable { BEGIN ISOLATION LEVEL SERIALIZABLE; SELECT instruction_balance(1); }
step b_other { SELECT instruction_charge(sixty(), 1, 'second') ->> 'balance' AS balance; }
step b_retry { SELECT instruction_charge(sixty(), 1, 'first') ->> 'replayed' AS replayed; }
step b_withdraw { SELECT instruction_withdraw(1, 60, 'out') ->> 'balance' AS balance; }
step b_commit { COMMIT; }

session check
step wallets { SELECT user_id, balance_minor, promotional_minor, (SELECT count(*) FROM instruction_verify()) AS faults FROM instruction.wallets WHERE user_id <> 'system' ORDER BY 1; }

permutation a_begin a_charge b_other a_commit wallets
permutation a_begin a_charge b_other a_rollback wallets
permutation a_begin a_charge b_retry a_commit wallets
permutation a_begin a_charge b_retry a_rollback wallets

# From an older snapshot, a race ends in an error that can be retried.
permutation b_repeatable a_charge b_other b_commit wallets
permutation b_repeatable a_begin a_charge b_retry a_commit b_commit b_retry wallets
permutation b_serializable a_charge b_withdraw b_commit wallets
