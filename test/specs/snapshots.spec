# An estimate sees the prices that a SELECT in the same statement sees.

setup
{
    CREATE EXTENSION instruction;
    DO $$ BEGIN
        PERFORM instruction_setup();
        CREATE FUNCTION sixty() RETURNS jsonb PARALLEL SAFE RETURN jsonb_build_object('count', 3, 'cash', jsonb_build_object('amount', 1));
        CREATE VIEW both_prices AS
        SELECT price_minor AS selected, instruction_estimate(sixty()) -> 'charges' -> 0 -> 'unit_price_minor' AS estimated
        FROM instruction.items WHERE index = 'cash.amount';
    END $$;
}
teardown { SET instruction.allow_drop = on; SET client_min_messages = warning; DROP FUNCTION sixty CASCADE; DROP EXTENSION instruction CASCADE; }

session reader
step r_repeatable { BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1 AS started; }
step r_read { SELECT * FROM both_prices; }
step r_edit { BEGIN; UPDATE instruction.items SET price_minor = 7 WHERE index = 'feedback.email'; }
step r_parallel
{
    SELECT count(set_config(name, 'on', true)) FROM pg_settings WHERE name IN ('force_parallel_mode', 'debug_parallel_query');
    SELECT * FROM both_prices;
}
step r_commit { COMMIT; }

session writer
step w_begin { BEGIN; }
step w_raise { UPDATE instruction.items SET price_minor = price_minor + 1 WHERE index = 'cash.amount'; }
step w_read { SELECT * FROM both_prices; }
step w_commit { COMMIT; }
step w_rollback { ROLLBACK; }

permutation r_read w_begin w_raise w_read r_read w_commit r_read
permutation w_begin w_raise w_read w_rollback w_read r_read

# The old snapshot refills the cache after the change.
permutation r_repeatable w_raise r_read r_parallel r_commit r_read r_parallel

# Editors of different items neither wait for each other nor hide each other's change.
permutation r_edit r_read w_raise r_read r_commit r_read w_read
