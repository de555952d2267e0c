# Two buyers race for what there is one of.

setup
{
    CREATE EXTENSION instruction;
    DO $$ BEGIN
        PERFORM instruction_setup();
        PERFORM instruction_register(n) FROM generate_series(1, 2) AS n;
        PERFORM instruction_create_coupon('LAST', 20, max_uses => 1);
        INSERT INTO instruction.packages (code, price_minor, credit_minor, max_per_user) VALUES ('p', 10000, 10000, 1);
        CREATE TABLE quoted AS SELECT n, (instruction_quote_package(n, 'p', 'LAST') ->> 'quote_id')::uuid AS id FROM generate_series(1, 2) AS n;
        CREATE FUNCTION check_out(integer) RETURNS text LANGUAGE plpgsql AS '
            BEGIN
                RETURN (SELECT instruction_checkout(id, ''r'') ->> ''status'' FROM quoted WHERE n = $1);
            EXCEPTION WHEN OTHERS THEN
                RETURN SQLSTATE;
            END';
    END $$;
}
teardown { SET instruction.allow_drop = on; SET client_min_messages = warning; DROP FUNCTION check_out; DROP TABLE quoted; DROP EXTENSION instruction CASCADE; }

session a
setup { BEGIN; }
step a_checkout { SELECT check_out(1); }
step a_commit { COMMIT; }

session b
step b_checkout { SELECT check_out(2); }
step b_buy_again { SELECT instruction_buy_package(1, 'p', 'again') ->> 'amount' AS amount; }

permutation a_checkout b_checkout a_commit
permutation a_checkout b_buy_again a_commit
