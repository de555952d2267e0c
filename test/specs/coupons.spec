# Coupon caps hold under races.

setup
{
    CREATE EXTENSION instruction;
    DO $$ BEGIN
        PERFORM instruction_setup();
        PERFORM instruction_register(n), instruction_deposit(n, 100, 'funds') FROM generate_series(1, 5) AS n;
        PERFORM instruction_create_coupon('LAST', 50, max_uses => 1), instruction_create_coupon('OWN', 50, max_uses_per_user => 1),
                instruction_create_coupon('DAILY', 50), instruction_create_coupon('CARD', credit => 7);
        UPDATE instruction.settings SET coupon_attempts_per_minute = 100;
        CREATE FUNCTION sixty() RETURNS jsonb RETURN jsonb_build_object('count', 3, 'cash', jsonb_build_object('amount', 1));
        CREATE TABLE quoted AS
        SELECT customer, code, copy, (instruction_quote(sixty(), customer, code) ->> 'quote_id')::uuid AS id
        FROM generate_series(1, 5) AS customer, unnest(ARRAY['LAST', 'OWN', 'DAILY']) AS code, generate_series(1, 2) AS copy;
        CREATE FUNCTION pay(integer, text, integer) RETURNS text LANGUAGE plpgsql AS '
            BEGIN
                RETURN (SELECT instruction_charge(sixty(), customer, gen_random_uuid()::text, quote_id => id) ->> ''amount''
                        FROM quoted WHERE (customer, code, copy) = ($1, $2, $3));
            EXCEPTION WHEN OTHERS THEN
                RETURN SQLSTATE;
            END';
    END $$;
}
teardown { SET instruction.allow_drop = on; SET client_min_messages = warning; DROP FUNCTION sixty, pay; DROP TABLE quoted; DROP EXTENSION instruction CASCADE; }

session s1
step s1_begin { BEGIN; }
step s1_commit { COMMIT; }
step s1_one_a_day { UPDATE instruction.settings SET coupon_redemptions_per_day = 1; }
step s1_last_use { SELECT pay(1, 'LAST', 1); }
step s1_own_cap { SELECT pay(1, 'OWN', 1); }
step s1_daily_cap { SELECT pay(1, 'DAILY', 1); }
step s1_redeem { SELECT r ->> 'valid' AS valid, r ->> 'reason' AS reason FROM instruction_redeem('CARD', 1, 'r') AS r; }

session s2
step s2_last_use { SELECT pay(2, 'LAST', 1); }
step s2_own_cap { SELECT pay(1, 'OWN', 2); }
step s2_daily_cap { SELECT pay(1, 'DAILY', 2); }
step s2_redeem { SELECT r ->> 'valid' AS valid, r ->> 'reason' AS reason FROM instruction_redeem('CARD', 2, 'r') AS r; }
step s2_repeatable { BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1 AS started; }
step s2_commit { COMMIT; }
step s2_same_quote { SELECT pay(1, 'LAST', 1); }

session s3
step s3_last_use { SELECT pay(3, 'LAST', 1); }

session s4
step s4_last_use { SELECT pay(4, 'LAST', 1); }

session s5
step s5_last_use { SELECT pay(5, 'LAST', 1); }
step s5_done { SELECT count(*) AS uses FROM instruction.coupon_redemptions; }

session check
step wallets { SELECT user_id, balance_minor, promotional_minor, (SELECT count(*) FROM instruction_verify()) AS faults FROM instruction.wallets WHERE user_id <> 'system' ORDER BY 1; }

permutation s1_begin s1_last_use s2_last_use s3_last_use(s2_last_use) s4_last_use(s3_last_use) s5_last_use(s4_last_use) s1_commit s5_done wallets
permutation s1_begin s1_own_cap s2_own_cap s1_commit wallets
permutation s1_one_a_day s1_begin s1_daily_cap s2_daily_cap s1_commit wallets
permutation s1_begin s1_last_use s2_same_quote s1_commit wallets
permutation s1_begin s1_redeem s2_redeem s1_commit wallets
permutation s2_repeatable s1_last_use s2_last_use s2_commit wallets
