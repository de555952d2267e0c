# Limits hold under races.

setup
{
    CREATE EXTENSION instruction;
    DO $$ BEGIN
        PERFORM instruction_setup();
        PERFORM instruction_register(n) FROM generate_series(1, 3) AS n;
        PERFORM instruction_set_limits(1, credit_limit => 100), instruction_set_limits(2, per_day => 100);
        CREATE TABLE deposits AS SELECT n, (instruction_deposit(n, 500, 'funds') ->> 'id')::uuid AS id FROM generate_series(2, 3) AS n;
    END $$;
    CREATE FUNCTION outcome(call text) RETURNS text LANGUAGE plpgsql AS $$
    DECLARE
        receipt jsonb;
    BEGIN
        EXECUTE 'SELECT instruction_' || replace(call, '"', '''') INTO receipt;
        RETURN receipt ->> 'balance';
    EXCEPTION WHEN OTHERS THEN
        RETURN SQLSTATE;
    END $$;
}
teardown { SET instruction.allow_drop = on; SET client_min_messages = warning; DROP FUNCTION outcome; DROP TABLE deposits; DROP EXTENSION instruction CASCADE; }

session a
setup { BEGIN; }
step a_borrow { SELECT outcome('charge_amount(1, 60, "a")'); }
step a_spend { SELECT outcome('hold(2, 60, "a")'); }
step a_reverse { SELECT outcome('reverse((SELECT id FROM deposits WHERE n = 3), "a", 300)'); }
step a_freeze { SELECT instruction_freeze(3); }
step a_cap { SELECT instruction_set_limits(3, per_month => 10); }
step a_commit { COMMIT; }

session b
step b_borrow { SELECT outcome('charge_amount(1, 60, "b")'); }
step b_spend { SELECT outcome('charge_amount(2, 60, "b")'); }
step b_reverse { SELECT outcome('reverse((SELECT id FROM deposits WHERE n = 3), "b", 300)'); }
step b_withdraw { SELECT outcome('withdraw(3, 300, "b")'); }
step b_charge { SELECT outcome('charge_amount(3, 60, "b")'); }

permutation a_borrow b_borrow a_commit
permutation a_spend b_spend a_commit
permutation a_reverse b_reverse a_commit
permutation a_reverse b_withdraw a_commit
permutation a_freeze b_withdraw a_commit
permutation a_cap b_charge a_commit
