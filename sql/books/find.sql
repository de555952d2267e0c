-- Looking something up without knowing whose it is.

CREATE OR REPLACE FUNCTION as_uuid(typed text) RETURNS uuid
IMMUTABLE RETURN CASE WHEN typed COLLATE "C" ~* '^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$' THEN typed::uuid END;

-- Every match, the most telling first, whoever's it is. Nothing is sorted, so that a LIMIT can end a reference that
-- a million customers share. A sold gift card's code is in none of these tables.
CREATE OR REPLACE FUNCTION search_results(typed text)
RETURNS TABLE (what text, customer_id bigint, id uuid, kind text, reference text, created_at timestamptz)
LANGUAGE sql STABLE AS $$
    SELECT 'customer', id, NULL::uuid, NULL, NULL, created_at FROM customers
    WHERE user_id = ANY (ARRAY[typed, trimmed(typed), as_uuid(trimmed(typed))::text])
    UNION ALL
    SELECT 'customer', id, NULL, NULL, NULL, created_at FROM customers
    WHERE lower(translate(email, 'I', 'i')) = lower(translate(trimmed(typed), 'I', 'i'))
      AND user_id NOT IN (typed, trimmed(typed))
    UNION ALL
    SELECT 'document', d.customer_id, NULL, d.kind, d.number, (SELECT closed_at FROM periods WHERE id = d.period_id)
    FROM documents AS d WHERE d.number = ANY (ARRAY[trimmed(typed), code_key(typed)])
    UNION ALL
    SELECT 'entry', owner_id(e), e.id, e.kind, shown.reference, e.created_at FROM entries AS e, shown_call(e) AS shown
    WHERE e.id = as_uuid(trimmed(typed))
    UNION ALL
    SELECT 'entry', customer_id, id, 'pay_in', reference, (entry_by_id(id)).created_at FROM waiting_payments
    WHERE id = as_uuid(trimmed(typed))
    UNION ALL
    SELECT 'entry', customer_id, id, 'pay_in', reference, (entry_by_id(id)).created_at FROM waiting_payments
    WHERE reference = ANY (ARRAY[typed, trimmed(typed)])
    UNION ALL
    SELECT 'voucher', v.customer_id, e.id, e.kind, shown.reference, e.created_at
    FROM vouchers AS v, LATERAL (SELECT * FROM entries WHERE id = v.charge_id OFFSET 0) AS e, shown_call(e) AS shown
    WHERE v.code = ANY (ARRAY[typed, trimmed(typed)])
    UNION ALL
    SELECT 'entry', owner_id(e), (e).id, (e).kind, shown.reference, (e).created_at
    FROM (SELECT e FROM entries AS e WHERE reference = ANY (ARRAY[typed, trimmed(typed)])
          UNION ALL
          SELECT e FROM references_behind(trimmed(typed)) AS behind,
                        LATERAL (SELECT e FROM entries AS e WHERE reference = behind.stored OFFSET 0) AS stored)
             AS named, shown_call(e) AS shown
    WHERE (e).id IS DISTINCT FROM as_uuid(trimmed(typed))
      AND (e).id <> ALL (ARRAY(SELECT charge_id FROM vouchers WHERE code = typed))
$$;

CREATE OR REPLACE FUNCTION may_read(customer customers) RETURNS boolean
STABLE RETURN reaches(CASE WHEN (customer).id IS NULL THEN 'audit' ELSE 'read' END, (customer).user_id,
                      (customer).tenant);

CREATE OR REPLACE FUNCTION @extschema@.instruction_find(text text, max_rows integer DEFAULT 20)
RETURNS TABLE (what text, user_id text, id uuid, kind text, reference text, created_at timestamptz)
LANGUAGE plpgsql STABLE SECURITY DEFINER SET search_path = instruction_private, pg_temp SET jit = off
SET plan_cache_mode = force_generic_plan SET enable_seqscan = off SET enable_bitmapscan = off AS $$
DECLARE
    typed text := $1;
BEGIN
    PERFORM require_any('read'), required(typed, 'text');
    RETURN QUERY
    SELECT m.what, c.user_id, m.id, m.kind, m.reference, m.created_at FROM search_results(typed) AS m
    LEFT JOIN LATERAL (SELECT * FROM customers WHERE customers.id = m.customer_id OFFSET 0) AS c ON true
    WHERE may_read(c) LIMIT checked_max_rows(max_rows, 20);
END $$;
CALL describe('instruction_find', 'Looks up a user id, email, reference, voucher code, document number or id');
