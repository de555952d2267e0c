-- Holds: money set aside, then captured or released.
-- A pending checkout is a hold with a bill or a package.

CREATE OR REPLACE FUNCTION hold_kind(hold holds) RETURNS text
IMMUTABLE RETURN CASE WHEN num_nonnulls((hold).bill, (hold).package) > 0 THEN 'checkout'
                      WHEN (hold).for_adjustment THEN 'adjustment' ELSE 'hold' END;

-- Reserved credit leaves the wallet's list, so it cannot expire or be spent under the hold.
CREATE OR REPLACE FUNCTION open_hold(
    hold holds, kind text, reference text, request jsonb, details jsonb, voucher_codes text[] DEFAULT NULL)
RETURNS jsonb
LANGUAGE plpgsql AS $$
DECLARE
    taken lot[] := spend_promo(hold.customer_id, hold.amount_minor);
BEGIN
    INSERT INTO holds (id, customer_id, amount_minor, promo, expires_at, bill, coupon_id, package, discount_minor,
                       usage_month)
    VALUES (hold.id, hold.customer_id, hold.amount_minor, lots_minus(NULL, taken), hold.expires_at,
            hold.bill, hold.coupon_id, hold.package, hold.discount_minor, hold.usage_month);
    INSERT INTO agenda SELECT hold.customer_id, hold.expires_at, 'hold', hold.id WHERE isfinite(hold.expires_at);
    RETURN post(hold.customer_id, kind, reference, request, held_change => hold.amount_minor, promo_change => taken,
                details => details || jsonb_build_object('expires_at', utc(nullif(hold.expires_at, 'infinity'))),
                id => hold.id, voucher_codes => voucher_codes);
END $$;

-- Locks the wallet, and returns the hold as it then stands.
CREATE OR REPLACE FUNCTION claim_hold(wanted uuid, wanted_kind text) RETURNS holds
LANGUAGE plpgsql AS $$
BEGIN
    PERFORM lock_tables();
    PERFORM claim_owner((SELECT h.customer_id FROM holds AS h WHERE h.id = wanted AND hold_kind(h) = wanted_kind),
                        'transact', wanted_kind, wanted);
    RETURN (SELECT h FROM holds AS h WHERE h.id = wanted);
END $$;

-- Spends `spent` of a hold on a bill and releases the rest. With no bill, releases it all.
CREATE OR REPLACE FUNCTION close_hold(hold holds, kind text, request jsonb, spent bigint, bill bills, details jsonb)
RETURNS jsonb
LANGUAGE plpgsql AS $$
DECLARE
    entry_id uuid := new_id();
    returned lot[] := lots_minus(hold.promo || take_lots(hold.promo, spent), NULL);
    codes text[] := end_hold(hold.id, CASE kind WHEN 'release' THEN 'released' ELSE 'captured' END, entry_id);
    receipt jsonb;
BEGIN
    receipt := post(hold.customer_id, kind, hold.id::text, request, -spent, -hold.amount_minor, returned,
                    CASE WHEN bill.total_minor > spent
                        THEN jsonb_build_object('external', spent - bill.total_minor) END,
                    details => details, id => entry_id, bill => bill, usage_month => hold.usage_month,
                    voucher_codes => CASE WHEN kind <> 'release' THEN codes END);
    PERFORM expire_returned(hold.customer_id, returned);
    RETURN receipt;
END $$;

-- Null while the hold is open. After that, only the call that settled it may be repeated.
CREATE OR REPLACE FUNCTION replay_settlement(hold holds, kind text, request jsonb) RETURNS jsonb
LANGUAGE plpgsql AS $$
DECLARE
    settlement entries := (SELECT e FROM entries AS e WHERE e.id = hold.settled_by);
BEGIN
    IF hold.status = 'open' AND hold.expires_at > clock_timestamp() THEN
        RETURN NULL;
    ELSIF settlement.kind = kind AND digest_matches(settlement.request, request) THEN
        RETURN replay(hold.customer_id, kind, hold.id::text, request);
    END IF;
    RAISE '% % is already %', hold_kind(hold), hold.id, replace(hold.status, 'open', 'expired')
        USING ERRCODE = 'IN007', HINT = 'Start a new one.';
END $$;

CREATE OR REPLACE FUNCTION release_hold(hold holds, details jsonb) RETURNS jsonb
LANGUAGE sql AS $$
    SELECT coalesce(replay_settlement(hold, 'release', '[]'),
                    close_hold(hold, 'release', '[]', 0, NULL, details))
$$;

CREATE OR REPLACE FUNCTION @extschema@.instruction_hold(
    user_id instruction.user_id, amount numeric, reference text, expires_in interval DEFAULT NULL) RETURNS jsonb
LANGUAGE plpgsql SECURITY DEFINER SET search_path = instruction_private, pg_temp AS $$
DECLARE
    customer customers := claim(user_id, 'transact');
    request jsonb := jsonb_build_array(amount, extract(epoch FROM expires_in));
    hold holds;
BEGIN
    IF expires_in <= '0' OR expires_in > '100 years' THEN
        RAISE 'expires_in must be positive and at most 100 years, not %', expires_in
            USING ERRCODE = '22023', HINT = 'Leave it out for a hold that never expires.';
    END IF;
    hold.id := new_id();
    hold.customer_id := customer.id;
    hold.amount_minor := to_minor(amount, customer.currency);
    hold.expires_at := coalesce(from_now(expires_in), 'infinity');
    RETURN coalesce(replay(customer.id, 'hold', reference, request),
                    open_hold(hold, 'hold', reference, request, jsonb_build_object('hold_id', hold.id)));
END $$;
CALL describe('instruction_hold', 'Sets money aside until it is captured, released or expires');

CREATE OR REPLACE FUNCTION @extschema@.instruction_capture(
    hold_id uuid, amount numeric DEFAULT NULL, index text DEFAULT NULL)
RETURNS jsonb
LANGUAGE plpgsql SECURITY DEFINER SET search_path = instruction_private, pg_temp AS $$
DECLARE
    hold holds := claim_hold(hold_id, 'hold');
    customer customers := (SELECT c FROM customers AS c WHERE c.id = hold.customer_id);
    spent bigint := to_minor(coalesce(amount, to_major(hold.amount_minor, customer.currency)), customer.currency);
    request jsonb := jsonb_build_array(spent, index);
    earlier jsonb := replay_settlement(hold, 'capture', request);
BEGIN
    IF earlier IS NOT NULL THEN
        RETURN earlier;
    ELSIF spent > hold.amount_minor THEN
        RAISE 'hold % is for %, less than %', hold.id, to_major(hold.amount_minor, customer.currency), amount
            USING ERRCODE = 'IN007', HINT = 'Capture the hold, and charge the rest separately.';
    END IF;
    RETURN close_hold(hold, 'capture', request, spent, amount_bill(customer, spent, index, false),
                      jsonb_build_object('hold_id', hold.id)
                          || money_keys('released', hold.amount_minor - spent, customer.currency));
END $$;
CALL describe('instruction_capture', 'Charges all or part of a hold, and releases the rest');

CREATE OR REPLACE FUNCTION @extschema@.instruction_release(hold_id uuid) RETURNS jsonb
LANGUAGE plpgsql SECURITY DEFINER SET search_path = instruction_private, pg_temp AS $$
BEGIN
    RETURN release_hold(claim_hold(hold_id, 'hold'), jsonb_build_object('hold_id', hold_id));
END $$;
CALL describe('instruction_release', 'Gives a hold back to its wallet');

CREATE OR REPLACE VIEW holds_now AS
SELECT h.id, h.customer_id, e.reference, h.amount_minor,
       coalesce((h.bill).total_minor, (h.package).price_minor - h.discount_minor) AS total_minor,
       CASE WHEN h.status = 'open' AND h.expires_at <= clock_timestamp() THEN 'expired' ELSE h.status END AS status,
       CASE WHEN h.status = 'captured' THEN h.settled_by END AS charge_id,
       nullif(h.expires_at, 'infinity') AS expires_at, e.created_at
FROM holds AS h JOIN entries AS e ON e.id = h.id WHERE h.for_adjustment IS NOT TRUE;

CREATE OR REPLACE VIEW instruction.holds WITH (security_barrier) AS
SELECT h.id, c.user_id, h.reference, h.amount_minor, c.currency, h.status, h.charge_id, h.expires_at, h.created_at
FROM holds_now AS h JOIN readable_customers AS c ON c.id = h.customer_id WHERE h.total_minor IS NULL;
COMMENT ON VIEW instruction.holds IS 'Holds: open, captured, released or expired';
