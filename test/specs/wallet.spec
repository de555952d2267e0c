# Races between wallet operations.

setup
{
    CREATE EXTENSION instruction;
    DO $$ BEGIN
        PERFORM instruction_setup();
        PERFORM instruction_register(n), instruction_deposit(n, 100, 'funds') FROM generate_series(1, 2) AS n;
        PERFORM instruction_charge_amount(1, 100, 'charge'), instruction_hold(2, 40, 'hold');
        INSERT INTO instruction.packages (code, price_minor, credit_minor, bonus_minor) VALUES ('pack', 1000, 1000, 200);
    END $$;
}
teardown { SET instruction.allow_drop = on; SET client_min_messages = warning; DROP EXTENSION instruction CASCADE; }

session a
setup { BEGIN; }
step a_refund { SELECT instruction_refund(id, 'a', 60) ->> 'amount' AS refunded FROM instruction.charges; }
step a_buy { SELECT instruction_buy_package(1, 'pack', 'p') ->> 'replayed' AS replayed; }
step a_capture { SELECT instruction_capture(id) ->> 'amount' AS captured FROM instruction.holds; }
step a_register { SELECT instruction_register(3) ->> 'name' AS name; }
step a_commit { COMMIT; }

# These errors name an id, which differs in each run.
session b
setup
{
    CREATE OR REPLACE FUNCTION pg_temp.state_of(statement text) RETURNS text LANGUAGE plpgsql AS
        'BEGIN EXECUTE statement; RETURN ''ok''; EXCEPTION WHEN OTHERS THEN RETURN SQLSTATE; END';
}
step b_refund { SELECT pg_temp.state_of('SELECT instruction_refund(id, ''b'', 60) FROM instruction.charges'); }
step b_release { SELECT pg_temp.state_of('SELECT instruction_release(id) FROM instruction.holds'); }
step b_buy { SELECT instruction_buy_package(1, 'pack', 'p') ->> 'replayed' AS replayed; }
step b_register { SELECT instruction_register(3, 'Third') ->> 'name' AS name; }

session check
step wallets { SELECT user_id, balance_minor, promotional_minor, (SELECT count(*) FROM instruction_verify()) AS faults FROM instruction.wallets WHERE user_id <> 'system' ORDER BY 1; }

permutation a_refund b_refund a_commit wallets
permutation a_buy b_buy a_commit wallets
permutation a_capture b_release a_commit wallets
permutation a_register b_register a_commit wallets
