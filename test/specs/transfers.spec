# Opposite transfers do not deadlock. The gate holds both wallets until both transfers are waiting.

setup
{
    CREATE EXTENSION instruction;
    DO $$ BEGIN
        PERFORM instruction_setup();
        PERFORM instruction_register(n), instruction_deposit(n, 100, 'funds') FROM generate_series(1, 2) AS n;
        CREATE FUNCTION send(sender integer, recipient integer, amount numeric) RETURNS text LANGUAGE plpgsql AS
            'DECLARE receipt jsonb; BEGIN CALL instruction_transfer(sender, recipient, amount, ''t'', NULL, receipt); RETURN receipt ->> ''amount''; END';
    END $$;
}
teardown { SET instruction.allow_drop = on; SET client_min_messages = warning; DROP FUNCTION send; DROP EXTENSION instruction CASCADE; }

session gate
step gate_close { BEGIN; SELECT count(instruction_deposit(n, 1, 'gate')) FROM generate_series(1, 2) AS n; }
step gate_open { ROLLBACK; }

session a
step a_send { SELECT send(1, 2, 10); }

session b
step b_send { SELECT send(2, 1, 30); }

session check
step wallets { SELECT user_id, balance_minor, promotional_minor, (SELECT count(*) FROM instruction_verify()) AS faults FROM instruction.wallets WHERE user_id <> 'system' ORDER BY 1; }

permutation gate_close a_send b_send(a_send) gate_open wallets
