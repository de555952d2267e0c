# A call that has waited is judged by the access that holds when it goes on.

setup
{
    CREATE EXTENSION instruction;
    DO $$ BEGIN
        PERFORM instruction_setup();
        PERFORM instruction_register(n, tenant => 'north'), instruction_deposit(n, 100, 'funds') FROM generate_series(1, 2) AS n;
        PERFORM instruction_create_coupon('CARD', credit => 5, max_uses => 2, tenant => 'north');
        CREATE ROLE regress_north;
        PERFORM instruction_grant('regress_north', 'app', tenant => 'north');
        CREATE TABLE v (code text, owner integer, payload jsonb);
        GRANT INSERT ON v TO regress_north;
        PERFORM instruction_attach('v', 'owner', 'payload', 'code');
    END $$;
}
teardown { SET instruction.allow_drop = on; SET client_min_messages = warning; DROP TABLE v; DROP OWNED BY regress_north; DROP ROLE regress_north; DROP EXTENSION instruction CASCADE; }

session admin
setup { BEGIN; }
step move { SELECT instruction_register(1, tenant => 'south') ->> 'tenant' AS tenant; }
step take_coupon { SELECT instruction_redeem('CARD', 2, 'r') ->> 'valid' AS valid; }
step close_coupon { UPDATE instruction.coupons SET active = false; }
step revoke { SELECT instruction_revoke('regress_north', 'app'); }
step commit { COMMIT; }

session north
setup { SET ROLE regress_north; }
step withdraw { SELECT instruction_withdraw(1, 10, 'r') ->> 'balance' AS balance; }
step charge { SELECT instruction_charge(jsonb_build_object(), 1, 'r') ->> 'balance' AS balance; }
step insert { INSERT INTO v VALUES ('A', 1, jsonb_build_object()); }
step redeem { SELECT instruction_redeem('CARD', 1, 'r') ->> 'reason' AS reason; }
teardown { RESET ROLE; }

permutation move withdraw commit
permutation move charge commit
permutation move insert commit
permutation take_coupon redeem revoke commit
permutation take_coupon redeem close_coupon commit
