# A refund is owed by whoever was paid, also when a charge or the refund races the collection.

setup
{
    CREATE EXTENSION instruction;
    DO $$ BEGIN
        PERFORM instruction_setup();
        PERFORM instruction_register(name), instruction_deposit(name, 100, 'funds') FROM unnest(ARRAY['early', 'late', 'old', 'new']) AS name;
        PERFORM instruction_charge(jsonb_build_object('cash', jsonb_build_object('amount', 1)), 'early', 'c');
        CREATE FUNCTION collect(payee text) RETURNS text LANGUAGE plpgsql AS
            'DECLARE receipt jsonb; BEGIN CALL instruction_collect_revenue(destination => payee, receipt => receipt); RETURN receipt ->> ''total''; END';
    END $$;
}
teardown { SET instruction.allow_drop = on; SET client_min_messages = warning; DROP FUNCTION collect; DROP EXTENSION instruction CASCADE; }

session app
step begin { BEGIN; SAVEPOINT inside; }
step charge { SELECT instruction_charge(jsonb_build_object('count', 2, 'cash', jsonb_build_object('amount', 1)), 'late', 'c') ->> 'amount' AS amount; }
step refund_late { SELECT instruction_refund(id, 'r') ->> 'amount' AS amount FROM instruction.charges WHERE user_id = 'late'; }
step refund_early { SELECT instruction_refund(id, 'r') ->> 'amount' AS amount FROM instruction.charges WHERE user_id = 'early'; }
step commit { COMMIT; }

session admin
step pay_old { SELECT collect('old'); }
step pay_new { SELECT collect('new'); }
step owed { SELECT destination, balance_minor, (SELECT count(*) FROM instruction_verify()) AS faults FROM instruction.pending_revenue ORDER BY 1; }

# The second charge is older than the first collection, but only the second one sees it.
permutation begin charge pay_old commit pay_new refund_late owed
# The collection pays for a charge whose refund it cannot see yet.
permutation begin refund_early pay_old commit charge pay_new owed
