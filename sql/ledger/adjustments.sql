-- Corrections by staff. A large one posts an empty entry first; the decision is a second
-- entry, of kind approval or rejection, whose reference is the first one's id.

-- A promo adjustment adds or takes promotional credit. Others take paid money first.
CREATE OR REPLACE FUNCTION adjustment_promo(adjustment adjustments) RETURNS lot[]
LANGUAGE plpgsql AS $$
DECLARE
    newest entries := newest_entry(adjustment.customer_id);
    paid bigint := newest.balance_minor - newest.held_minor - lots_total(newest.promo);
BEGIN
    IF adjustment.amount_minor > 0 THEN
        RETURN CASE WHEN adjustment.kind = 'promo'
            THEN new_promo(adjustment.customer_id, adjustment.amount_minor, NULL) END;
    END IF;
    RETURN take_lots(newest.promo, -adjustment.amount_minor - CASE WHEN adjustment.kind = 'promo' THEN 0 ELSE paid END);
END $$;

CREATE OR REPLACE FUNCTION post_adjustment(
    adjustment adjustments, customer customers, kind text, reference text, request jsonb, status text,
    reason text) RETURNS jsonb
LANGUAGE plpgsql AS $$
DECLARE
    change bigint := CASE status WHEN 'applied' THEN adjustment.amount_minor ELSE 0 END;
BEGIN
    RETURN post(customer.id, kind, reference, request, change,
                promo_change => CASE WHEN change <> 0 THEN adjustment_promo(adjustment) END,
                house => jsonb_build_object('adjustments', -change), reason => reason,
                id => CASE kind WHEN 'adjustment' THEN adjustment.id END,
                details => money_keys('amount', adjustment.amount_minor, customer.currency)
                    || jsonb_build_object('adjustment_id', adjustment.id, 'adjustment_kind', adjustment.kind,
                                          'status', status));
END $$;

CREATE OR REPLACE FUNCTION @extschema@.instruction_adjust(
    user_id instruction.user_id, amount numeric, reference text, kind text, reason text DEFAULT NULL) RETURNS jsonb
LANGUAGE plpgsql SECURITY DEFINER SET search_path = instruction_private, pg_temp AS $$
DECLARE
    customer customers := claim(user_id, 'adjust');
    change bigint := to_minor(amount, customer.currency, 'amount', NULL);
    adjustment adjustments := (new_id(), customer.id, change, lower_case(trimmed(required(kind, 'kind'))),
                               coalesce(abs(change) > (settings()).approval_threshold_minor, false),
                               session_user::text);
    request jsonb := jsonb_build_array(amount, adjustment.kind, reason);
    earlier jsonb := replay(customer.id, 'adjustment', reference, request);
BEGIN
    IF earlier IS NOT NULL THEN
        RETURN earlier;
    ELSIF adjustment.kind NOT IN ('manual', 'promo', 'refund', 'compensation') THEN
        RAISE 'unknown kind of adjustment "%"', left(kind, 80)
            USING ERRCODE = '22023', HINT = 'Use manual, promo, refund or compensation.';
    ELSIF change = 0 THEN
        RAISE 'amount must not be 0'
            USING ERRCODE = '22023', HINT = 'A positive amount adds, and a negative one takes.';
    END IF;
    INSERT INTO adjustments SELECT adjustment.*;
    RETURN post_adjustment(adjustment, customer, 'adjustment', reference, request,
                           CASE WHEN adjustment.needs_approval THEN 'pending' ELSE 'applied' END, reason);
END $$;
CALL describe('instruction_adjust', 'Adds to or takes from a wallet; a large amount awaits approval');

-- One login that can assume two roles is still one person. A superuser can be anyone anyway.
CREATE OR REPLACE FUNCTION is_author(adjustment adjustments, author_role text) RETURNS boolean
LANGUAGE sql STABLE AS $$
    SELECT caller() = author_role
        OR (session_user = adjustment.login_role AND NOT (SELECT rolsuper FROM pg_roles WHERE rolname = session_user))
$$;

CREATE OR REPLACE FUNCTION decide(wanted uuid, decision text, status text) RETURNS jsonb
LANGUAGE plpgsql AS $$
DECLARE
    adjustment adjustments;
    customer customers;
    asked entries;
BEGIN
    PERFORM lock_tables();
    SELECT * INTO adjustment FROM adjustments WHERE id = wanted;
    customer := claim_owner(adjustment.customer_id, 'administer', 'adjustment', wanted);
    SELECT * INTO asked FROM entries WHERE id = wanted;
    IF NOT adjustment.needs_approval OR EXISTS (
        SELECT FROM entries WHERE customer_id = customer.id AND reference = wanted::text
           AND kind IN ('approval', 'rejection') AND kind <> decision) THEN
        RAISE 'adjustment % is not pending', wanted USING ERRCODE = 'IN007', HINT = 'See instruction.adjustments.';
    ELSIF is_author(adjustment, asked.db_role) THEN
        RAISE 'permission denied: adjustment % must be decided by someone other than its author', wanted
            USING ERRCODE = '42501', HINT = 'Ask an admin who logs in as another role.';
    END IF;
    RETURN coalesce(replay(customer.id, decision, wanted::text, '[]'),
                    post_adjustment(adjustment, customer, decision, wanted::text, '[]', status,
                                    coalesce(current_reason(), asked.reason)));
END $$;

CREATE OR REPLACE FUNCTION @extschema@.instruction_approve(id uuid) RETURNS jsonb
LANGUAGE plpgsql SECURITY DEFINER SET search_path = instruction_private, pg_temp AS $$
BEGIN
    RETURN decide(id, 'approval', 'applied');
END $$;
CALL describe('instruction_approve', 'Applies someone else''s pending adjustment');

CREATE OR REPLACE FUNCTION @extschema@.instruction_reject(id uuid) RETURNS jsonb
LANGUAGE plpgsql SECURITY DEFINER SET search_path = instruction_private, pg_temp AS $$
BEGIN
    RETURN decide(id, 'rejection', 'rejected');
END $$;
CALL describe('instruction_reject', 'Turns down someone else''s pending adjustment');

CREATE OR REPLACE VIEW instruction.adjustments WITH (security_barrier) AS
SELECT a.id, c.user_id, asked.reference, a.kind, a.amount_minor, c.currency,
       CASE WHEN booked.id IS NOT NULL THEN 'applied' WHEN decision.id IS NULL THEN 'pending'
           ELSE 'rejected' END AS status,
       booked.balance_minor - booked.amount_minor AS balance_before_minor, booked.balance_minor AS balance_after_minor,
       asked.reason, coalesce(asked.actor, asked.db_role) AS requested_by, asked.db_role, asked.created_at,
       coalesce(decision.actor, decision.db_role) AS decided_by, decision.db_role AS decided_db_role,
       decision.created_at AS decided_at
FROM adjustments AS a
JOIN readable_customers AS c ON c.id = a.customer_id
JOIN entries AS asked ON asked.id = a.id
LEFT JOIN entries AS decision
    ON decision.customer_id = a.customer_id AND decision.reference = a.id::text
        AND decision.kind IN ('approval', 'rejection')
LEFT JOIN entries AS booked ON booked.id = coalesce(decision.id, a.id) AND booked.amount_minor <> 0;
COMMENT ON VIEW instruction.adjustments IS 'Adjustments: who, why, and the balance before and after';
