-- What a router asks in order to choose a ledger, or to put their answers together.

CREATE OR REPLACE VIEW instruction_routing.residents AS
SELECT user_id, tenant, currency FROM customers AS c
WHERE NOT is_system_user(user_id) AND NOT EXISTS (SELECT FROM stand_ins WHERE customer_id = c.id);

CREATE OR REPLACE VIEW instruction_routing.crossings AS
SELECT id, is_outgoing, ledger, status, amount_minor, currency FROM remittances;

CREATE OR REPLACE FUNCTION instruction_routing.resident(wanted text) RETURNS jsonb
LANGUAGE sql STABLE SECURITY DEFINER SET search_path = instruction_private, pg_temp AS $$
    SELECT require_unbound('own');
    SELECT to_jsonb(r) FROM instruction_routing.residents AS r WHERE user_id = wanted
$$;

CREATE OR REPLACE FUNCTION instruction_routing.crossing(wanted uuid) RETURNS jsonb
LANGUAGE sql STABLE SECURITY DEFINER SET search_path = instruction_private, pg_temp AS $$
    SELECT require_unbound('own');
    SELECT to_jsonb(c) FROM instruction_routing.crossings AS c WHERE id = wanted
$$;

-- These are true or null, since a router searches for the ledger that gives any answer.
CREATE OR REPLACE FUNCTION instruction_routing.has_tenant(wanted text) RETURNS boolean
LANGUAGE sql STABLE SECURITY DEFINER SET search_path = instruction_private, pg_temp AS $$
    SELECT require_unbound('own');
    SELECT true FROM instruction_routing.residents WHERE tenant = wanted LIMIT 1
$$;

CREATE OR REPLACE FUNCTION instruction_routing.has_id(wanted uuid) RETURNS boolean
LANGUAGE plpgsql STABLE SECURITY DEFINER SET search_path = instruction_private, pg_temp AS $$
BEGIN
    PERFORM require_unbound('own');
    RETURN nullif(EXISTS (SELECT FROM entries WHERE id = wanted) OR EXISTS (SELECT FROM quotes WHERE id = wanted)
                  OR EXISTS (SELECT FROM quote_uses WHERE quote_id = wanted)
                  OR EXISTS (SELECT FROM waiting_payments WHERE id = wanted)
                  OR EXISTS (SELECT FROM adjustments WHERE id = wanted), false);
END $$;

CREATE OR REPLACE FUNCTION instruction_routing.has_document(wanted text) RETURNS boolean
LANGUAGE sql STABLE SECURITY DEFINER SET search_path = instruction_private, pg_temp AS $$
    SELECT require_unbound('own');
    SELECT true FROM documents WHERE number = ANY (ARRAY[trimmed(wanted), code_key(wanted)]) LIMIT 1
$$;

CREATE OR REPLACE FUNCTION instruction_routing.has_wallet(wanted text) RETURNS boolean
LANGUAGE sql STABLE SECURITY DEFINER SET search_path = instruction_private, pg_temp AS $$
    SELECT require_unbound('own');
    SELECT true FROM customers WHERE user_id = wanted
$$;

-- Either side of a remittance names it for a reversal, as in find_original.
CREATE OR REPLACE FUNCTION instruction_routing.reversed_id(wanted uuid) RETURNS uuid
LANGUAGE sql STABLE SECURITY DEFINER SET search_path = instruction_private, pg_temp AS $$
    SELECT require_unbound('own');
    SELECT CASE WHEN house ? 'other_ledgers' AND kind IN ('transfer_in', 'draw_in', 'pay_out') THEN reference::uuid
                ELSE id END
    FROM entries WHERE id = wanted
    UNION ALL
    SELECT id FROM waiting_payments WHERE id = wanted
$$;

-- The rest are for the router's caller.

CREATE OR REPLACE FUNCTION instruction_routing.reaches_customer(user_id text, ability text) RETURNS boolean
LANGUAGE sql STABLE SECURITY DEFINER SET search_path = instruction_private, pg_temp AS $$
    SELECT (find_customer(user_id, ability)).id IS NOT NULL
$$;

CREATE OR REPLACE FUNCTION instruction_routing.tenant_for(ability text, wanted text) RETURNS text
LANGUAGE sql STABLE SECURITY DEFINER SET search_path = instruction_private, pg_temp AS $$
    SELECT require_any(ability);
    SELECT permitted_tenant(ability, wanted)
$$;

CREATE OR REPLACE FUNCTION instruction_routing.require_admin() RETURNS void
LANGUAGE sql STABLE SECURITY DEFINER SET search_path = instruction_private, pg_temp AS $$
    SELECT require_unbound('administer')
$$;

CREATE OR REPLACE FUNCTION instruction_routing.check_erasure(user_id text) RETURNS void
LANGUAGE sql SECURITY DEFINER SET search_path = instruction_private, pg_temp AS $$
    SELECT require_empty(claim(user_id, 'administer'))
$$;

CREATE OR REPLACE FUNCTION instruction_routing.customers_named(request jsonb) RETURNS SETOF text
LANGUAGE sql STABLE SECURITY DEFINER SET search_path = instruction_private, pg_temp AS $$
    SELECT require_any('estimate');
    SELECT unnest(requested_customers(request -> 'customer')) WHERE request_errors(request) IS NULL
$$;

CREATE OR REPLACE FUNCTION instruction_routing.shared_email_failure() RETURNS jsonb
LANGUAGE sql STABLE SECURITY DEFINER SET search_path = instruction_private, pg_temp AS $$
    SELECT shared_email_answer()
$$;

CREATE OR REPLACE FUNCTION instruction_routing.day_in(moment text) RETURNS jsonb
LANGUAGE sql STABLE SECURITY DEFINER SET search_path = instruction_private, pg_temp AS $$
    SELECT require_any('read');
    SELECT to_jsonb(day_named(moment))
$$;

CREATE OR REPLACE FUNCTION instruction_routing.totals(amounts jsonb) RETURNS jsonb
LANGUAGE sql STABLE SECURITY DEFINER SET search_path = instruction_private, pg_temp AS $$
    SELECT require_unbound('audit');
    SELECT totals_json(amounts)
$$;
