-- A wallet's past.

-- `across_wallets` is always true. As a condition, it opts in to the index that suits the reader's query.
CREATE OR REPLACE VIEW listed_entries AS
SELECT *, narrowed_by(kind, CASE WHEN kind IN ('charge', 'charge_amount') THEN currency <> '' ELSE db_role <> '' END,
                      currency <> '') AS across_wallets
FROM entries;

-- The entries that the caller may read. The views that show one row for each start from this one, and add the
-- rest by LEFT JOIN. That keeps the planner's count of rows right, and lets it skip what a query does not use.
-- They name that table in a WITH, since FOR UPDATE would fail on it but does not reach into one.
CREATE OR REPLACE VIEW readable_entries AS
SELECT e.*, c.user_id FROM listed_entries AS e JOIN readable_customers AS c ON c.id = e.customer_id
WHERE narrowed_by(c.user_id, true, e.across_wallets);

-- A card's payment and the refunds by code or of a void show their call's reference, but store one of their own.
CREATE OR REPLACE FUNCTION references_behind(shown text) RETURNS TABLE (stored text, user_id text, tenant text)
LANGUAGE plpgsql STABLE ROWS 1 SECURITY DEFINER SET search_path = instruction_private, pg_temp AS $$
BEGIN
    RETURN QUERY
    SELECT concat_ws(':', e.id, part), c.user_id, c.tenant FROM entries AS e JOIN customers AS c ON c.id = e.customer_id
    LEFT JOIN generate_series(0, jsonb_array_length(e.details -> 'refunds') - 1) AS part ON true
    WHERE e.reference = shown AND e.kind IN ('checkout', 'voucher_refund', 'void');
END $$;

-- The planner runs this, so it too keeps to what the caller may read.
CREATE OR REPLACE FUNCTION stored_references(shown text) RETURNS text[]
STABLE RETURN shown || ARRAY(SELECT stored FROM references_behind(shown) WHERE reaches('read', user_id, tenant));

CREATE OR REPLACE FUNCTION owner_of_entry(wanted uuid) RETURNS text
LANGUAGE plpgsql STABLE SECURITY DEFINER SET search_path = instruction_private, pg_temp AS $$
BEGIN
    RETURN (SELECT c.user_id FROM entries AS e JOIN customers AS c ON c.id = e.customer_id WHERE e.id = wanted);
END $$;

CREATE OR REPLACE FUNCTION entries_between(customer customers, since timestamptz, until timestamptz)
RETURNS SETOF entries
LANGUAGE sql STABLE AS $$
    SELECT * FROM (SELECT * FROM entries
                   WHERE customer_id = customer.id AND created_at >= since AND created_at < search_end(customer, until)
                   UNION ALL
                   SELECT * FROM unbooked_entries(customer.id)) AS e
    WHERE true_time(created_at, clock_at) >= since AND true_time(created_at, clock_at) < until
$$;

-- A waiting payment is shown as the entry that it will be. Null if the id is neither's.
CREATE OR REPLACE FUNCTION entry_by_id(wanted uuid) RETURNS entries
LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN coalesce((SELECT e FROM entries AS e WHERE id = wanted),
                    (SELECT e FROM waiting_payments AS p, unbooked_entries(p.customer_id) AS e
                     WHERE (p.id, e.id) = (wanted, wanted)));
END $$;

-- These kinds can be just the record of a call.
CREATE OR REPLACE FUNCTION is_on_statement(kind text, amount_minor bigint) RETURNS boolean
IMMUTABLE RETURN kind NOT IN ('adjustment', 'voucher_refund', 'void', 'cancellation') OR amount_minor <> 0;

-- A card's payment shows its checkout's reference and details, and a refund by code or of a void that call's reference.
CREATE OR REPLACE FUNCTION shown_call(e entries) RETURNS TABLE (reference text, details jsonb)
LANGUAGE sql STABLE AS $$
    SELECT coalesce(e.details ->> 'reference', checkout.reference, e.reference),
           coalesce(checkout.details || e.details, e.details)
    FROM (SELECT) AS one_row
    LEFT JOIN LATERAL (SELECT c.reference, c.details FROM entries AS c
                       WHERE e.kind = 'payment' AND c.id = (e.details ->> 'checkout_id')::uuid OFFSET 0)
        AS checkout ON true
$$;

-- The customer that an entry concerns: for a draw, the issuer. Null for an item's.
CREATE OR REPLACE FUNCTION owner_id(e entries) RETURNS bigint
LANGUAGE plpgsql STABLE AS $$
BEGIN
    IF e.kind = 'draw' THEN
        RETURN (SELECT customer_id FROM draws WHERE id = e.id);
    END IF;
    RETURN e.customer_id;
END $$;

-- Adds what is held in the wallet or, for an entry that is in none, what it moves.
CREATE OR REPLACE FUNCTION entry_details(e entries, shown jsonb) RETURNS jsonb
STABLE RETURN coalesce(shown, '{}') || CASE
    WHEN (e).customer_id IS NOT NULL THEN jsonb_build_object('held_minor', (e).held_minor)
    ELSE money_keys('amount', abs(coalesce((e).house -> 'voucher_value', (e).house -> 'transit',
                                           (e).house -> 'opening')::bigint), (e).currency) END;

CREATE OR REPLACE FUNCTION statement_line(e entries, wallet_currency text)
RETURNS TABLE (created_at timestamptz, kind text, reference text, amount numeric, balance numeric,
               amount_minor bigint, balance_minor bigint, held_minor bigint, currency text,
               reason text, details jsonb, effective_at timestamptz, id uuid)
LANGUAGE sql STABLE AS $$
    SELECT e.created_at, e.kind, shown.reference,
           to_major(e.amount_minor, wallet_currency), to_major(e.balance_minor, wallet_currency),
           e.amount_minor, e.balance_minor, e.held_minor, wallet_currency, e.reason, shown.details,
           coalesce((e.details ->> 'effective_at')::timestamptz, e.clock_at, e.created_at), e.id
    FROM shown_call(e) AS shown
$$;

CREATE OR REPLACE FUNCTION @extschema@.instruction_statement(
    user_id instruction.user_id, since instruction.moment DEFAULT NULL, until instruction.moment DEFAULT NULL)
RETURNS TABLE (created_at timestamptz, kind text, reference text, amount numeric, balance numeric,
               amount_minor bigint, balance_minor bigint, held_minor bigint, currency text,
               reason text, details jsonb, effective_at timestamptz, id uuid)
LANGUAGE plpgsql STABLE SECURITY DEFINER SET search_path = instruction_private, pg_temp
SET plan_cache_mode = force_generic_plan SET jit = off AS $$
DECLARE
    customer customers := get_customer(user_id, 'read');
    starts_at timestamptz := period_start(since);
    ends_at timestamptz := period_end(until);
BEGIN
    RETURN QUERY
    SELECT line.* FROM entries_between(customer, starts_at, ends_at) AS e, statement_line(e, customer.currency) AS line
    WHERE is_on_statement(e.kind, e.amount_minor) ORDER BY e.created_at;
END $$;
CALL describe('instruction_statement', 'A customer''s entries with a running balance');

CREATE OR REPLACE FUNCTION page_end(customer customers, before uuid) RETURNS timestamptz
LANGUAGE plpgsql STABLE AS $$
DECLARE
    ends_at timestamptz := coalesce((SELECT created_at FROM entries WHERE id = before AND customer_id = customer.id),
                                    (SELECT created_at FROM unbooked_entries(customer.id) WHERE id = before));
BEGIN
    IF ends_at IS NULL THEN
        RAISE 'customer "%" has no entry %', customer.user_id, before
            USING ERRCODE = 'IN003', HINT = 'Pass the id of the last row of the page before, or null for the first.';
    END IF;
    RETURN ends_at;
END $$;

CREATE OR REPLACE FUNCTION @extschema@.instruction_history(
    user_id instruction.user_id, before uuid DEFAULT NULL, max_rows integer DEFAULT 50)
RETURNS TABLE (created_at timestamptz, kind text, reference text, amount numeric, balance numeric,
               amount_minor bigint, balance_minor bigint, held_minor bigint, currency text,
               reason text, details jsonb, effective_at timestamptz, id uuid)
LANGUAGE plpgsql STABLE SECURITY DEFINER SET search_path = instruction_private, pg_temp
SET plan_cache_mode = force_generic_plan SET jit = off AS $$
#variable_conflict use_column
DECLARE
    customer customers := get_customer(user_id, 'read');
    ends_at timestamptz := CASE WHEN before IS NULL THEN 'infinity' ELSE page_end(customer, before) END;
    page_size integer := checked_max_rows(max_rows, 50);
BEGIN
    RETURN QUERY
    SELECT line.* FROM (
        SELECT u FROM unbooked_entries(customer.id) AS u WHERE created_at < ends_at
        UNION ALL
        (SELECT e FROM entries AS e
         WHERE customer_id = customer.id AND created_at < ends_at AND is_on_statement(kind, amount_minor)
         ORDER BY created_at DESC LIMIT page_size)) AS page (entry), statement_line(entry, customer.currency) AS line
    ORDER BY 1 DESC LIMIT page_size;
END $$;
CALL describe('instruction_history', 'A page of a customer''s statement, newest first');

CREATE OR REPLACE FUNCTION @extschema@.instruction_balance_at(user_id instruction.user_id, at instruction.moment)
RETURNS numeric
LANGUAGE plpgsql STABLE SECURITY DEFINER SET search_path = instruction_private, pg_temp AS $$
DECLARE
    customer customers := get_customer(user_id, 'read');
    until timestamptz := to_instant(required(at, 'at'), 'at', true);
    newest entries;
BEGIN
    IF is_date_only(at) THEN
        until := until - interval '1 microsecond';
    END IF;
    SELECT * INTO newest FROM unbooked_entries(customer.id)
    WHERE true_time(created_at, clock_at) <= until ORDER BY created_at DESC LIMIT 1;
    IF NOT FOUND THEN
        SELECT * INTO newest FROM entries
        WHERE customer_id = customer.id AND created_at <= search_end(customer, until)
          AND true_time(created_at, clock_at) <= until
        ORDER BY created_at DESC LIMIT 1;
    END IF;
    RETURN to_major(coalesce(spendable(newest), 0), customer.currency);
END $$;
CALL describe('instruction_balance_at', 'What a customer could spend at a time, or at the end of a day');

-- With the times that unbooked_entries() gives them: each its own, or else a microsecond after the entry before it.
CREATE OR REPLACE VIEW dated_payments AS
SELECT id, customer_id, amount_minor, reference, details, db_role, actor, reason,
       greatest((SELECT e.created_at FROM entries AS e WHERE e.customer_id = p.customer_id ORDER BY 1 DESC LIMIT 1),
                max(created_at - steps) OVER (PARTITION BY customer_id ORDER BY id)) + steps AS created_at
FROM (SELECT *, row_number() OVER (PARTITION BY customer_id ORDER BY id) * interval '1 microsecond' AS steps
      FROM waiting_payments) AS p;

-- A draw is in no wallet, and counts as its issuer's. Waiting payments are cash already. To merge sorted
-- lists the planner takes whatever starts soonest, however slow it then is, so OFFSET 0 leaves it only look-ups.
CREATE OR REPLACE VIEW audited_entries AS
SELECT e.id, e.created_at, e.kind, c.user_id, e.reference, e.currency, e.db_role, e.actor, e.reason,
       e.customer_id, e.amount_minor, e.item_ids, e.item_amounts, e.house, e.details
FROM listed_entries AS e
LEFT JOIN LATERAL (SELECT user_id, tenant FROM customers WHERE id = e.customer_id OFFSET 0) AS c ON true
WHERE e.kind <> 'draw' AND reaches('audit', c.user_id, c.tenant) AND in_readers_order()
  AND narrowed_by(c.user_id, e.customer_id = id_in_reach('audit', c.user_id), e.across_wallets)
UNION ALL
SELECT d.id, d.created_at, 'draw' AS kind, c.user_id, d.reference, e.currency, e.db_role, e.actor, e.reason,
       e.customer_id, e.amount_minor, e.item_ids, e.item_amounts, e.house, e.details
FROM draws AS d
LEFT JOIN LATERAL (SELECT user_id, tenant FROM customers WHERE id = d.customer_id OFFSET 0) AS c ON true
LEFT JOIN LATERAL (SELECT * FROM entries WHERE id = d.id OFFSET 0) AS e ON true
WHERE reaches('audit', c.user_id, c.tenant) AND in_readers_order()
  AND narrowed_by(c.user_id, d.customer_id = id_in_reach('audit', c.user_id), d.reference <> '')
UNION ALL
SELECT p.id, p.created_at, 'pay_in' AS kind, c.user_id, p.reference, c.currency, p.db_role, p.actor, p.reason,
       p.customer_id, p.amount_minor, NULL, NULL, jsonb_build_object('external', -p.amount_minor), p.details
FROM dated_payments AS p
LEFT JOIN LATERAL (SELECT user_id, tenant, currency FROM customers WHERE id = p.customer_id OFFSET 0) AS c ON true
WHERE reaches('audit', c.user_id, c.tenant) AND in_readers_order()
  AND narrowed_by(c.user_id, p.customer_id = id_in_reach('audit', c.user_id), p.reference <> '');

CREATE OR REPLACE VIEW instruction.ledger WITH (security_barrier) AS
SELECT e.id AS entry_id, e.created_at, e.kind, e.user_id, e.reference, leg.account_type,
       coalesce(i.index, leg.house_account, e.user_id) AS account, leg.amount_minor, e.currency,
       e.db_role, e.actor, e.reason
FROM audited_entries AS e
CROSS JOIN LATERAL (
    SELECT 'customer' AS account_type, NULL::integer AS item_id, NULL AS house_account, e.amount_minor
    WHERE e.customer_id IS NOT NULL
    UNION ALL
    SELECT 'item', l.item_id, NULL, l.amount FROM unnest(e.item_ids, e.item_amounts) AS l (item_id, amount)
    UNION ALL
    SELECT 'house', NULL, h.key, h.value::bigint FROM jsonb_each(e.house) AS h
) AS leg
LEFT JOIN all_items AS i ON i.id = leg.item_id
WHERE in_readers_order();
COMMENT ON VIEW instruction.ledger IS 'Every booked leg, and those of waiting payments; an entry''s legs sum to zero';
