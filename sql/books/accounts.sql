-- Reads entries as an accountant would: which account each leg belongs to, and on which day.

CREATE OR REPLACE FUNCTION day_start(day date, zone text) RETURNS timestamptz
IMMUTABLE PARALLEL SAFE RETURN day::timestamp AT TIME ZONE zone;

-- Agrees with day_start even where midnight comes twice.
CREATE OR REPLACE FUNCTION day_of(moment timestamptz, zone text) RETURNS date
IMMUTABLE PARALLEL SAFE RETURN (moment AT TIME ZONE zone)::date
    - (moment < day_start((moment AT TIME ZONE zone)::date, zone))::integer;

CREATE OR REPLACE FUNCTION month_of(day date) RETURNS date
IMMUTABLE PARALLEL SAFE RETURN date_trunc('month', day::timestamp)::date;

CREATE OR REPLACE FUNCTION house_account_name(account text) RETURNS text
IMMUTABLE PARALLEL SAFE RETURN CASE account WHEN 'external' THEN 'cash' ELSE account END;

CREATE OR REPLACE FUNCTION item_account_name(kind text) RETURNS text
IMMUTABLE PARALLEL SAFE RETURN CASE WHEN kind = 'refund' THEN 'refunds'
                                    WHEN kind IN ('collection', 'opening') THEN 'collections' ELSE 'revenue' END;

CREATE OR REPLACE FUNCTION is_wallet_account(account text) RETURNS boolean
IMMUTABLE PARALLEL SAFE RETURN account IN ('customer_funds', 'operator_funds', 'promotional_credit', 'receivables');

-- A hold's credit is final once the entry that ends it is made.
CREATE OR REPLACE FUNCTION promo_of_hold(reference text) RETURNS bigint
LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN lots_total((SELECT promo FROM holds WHERE id = reference::uuid));
END $$;

-- What an entry did to the credit that holds reserve, which its running totals leave out.
CREATE OR REPLACE FUNCTION held_promo_change(
    kind text, reference text, held_change bigint, promo_change lot[], details jsonb) RETURNS bigint
STABLE RETURN CASE WHEN held_change > 0 THEN -lots_total(promo_change)
                   WHEN held_change < 0 THEN -promo_of_hold(reference)
                   WHEN kind = 'reversal' THEN -(details -> 'credit_taken_minor')::bigint - lots_total(promo_change)
                   ELSE 0 END;

CREATE OR REPLACE FUNCTION held_promo_before(span wallet_span) RETURNS bigint
LANGUAGE plpgsql STABLE AS $$
DECLARE
    none_held_at timestamptz;
BEGIN
    SELECT created_at INTO none_held_at FROM entries
    WHERE customer_id = span.customer_id AND created_at <= span.after AND held_minor = 0
    ORDER BY created_at DESC LIMIT 1;
    RETURN (SELECT coalesce(sum(held_promo_change(kind, reference, held_change_minor, promo_change, details)), 0)
            FROM entries WHERE customer_id = span.customer_id AND created_at <= span.after
                           AND created_at > coalesce(none_held_at, '-infinity'));
END $$;

-- For each wallet, the stretch that can hold entries whose true time is in the range.
CREATE OR REPLACE FUNCTION spans_between(since timestamptz, until timestamptz, only_customer bigint DEFAULT NULL)
RETURNS SETOF wallet_span
LANGUAGE sql STABLE AS $$
    SELECT id, since - interval '1 microsecond', search_end(c, until) - interval '1 microsecond' FROM customers AS c
    WHERE only_customer IS NULL OR id = only_customer
    UNION ALL
    SELECT 0, since - interval '1 microsecond', until - interval '1 microsecond' WHERE only_customer IS NULL
$$;

CREATE OR REPLACE FUNCTION span_entries(span wallet_span) RETURNS SETOF entries
LANGUAGE sql STABLE AS $$
    SELECT * FROM entries WHERE customer_id = span.customer_id AND created_at > span.after AND created_at <= span.upto
    UNION ALL
    SELECT * FROM entries
    WHERE span.customer_id = 0 AND customer_id IS NULL AND created_at > span.after AND created_at <= span.upto
$$;

-- Each entry with its wallet's leg taken apart. A draw counts as its issuer's. `promo` is the change
-- to all the wallet's credit, held or not, and `debt` the change to what it owes.
CREATE OR REPLACE FUNCTION entry_facts(span wallet_span, with_unbooked boolean)
RETURNS TABLE (customer_id bigint, at timestamptz, kind text, currency text, amount bigint, promo bigint, debt bigint,
               house jsonb, bill_digest uuid, item_ids integer[], item_amounts bigint[], item_taxes bigint[])
LANGUAGE sql STABLE AS $$
    SELECT owner_id, true_time(created_at, clock_at), kind, currency, amount_minor, promo_moved,
           greatest(-paid_after, 0) - greatest(amount_minor - promo_moved - paid_after, 0),
           house, bill_digest, item_ids, item_amounts, item_taxes
    FROM (SELECT *, coalesce(customer_id, (SELECT customer_id FROM draws WHERE id = with_holds.id)) AS owner_id,
                 lots_total(promo_change) + held_moved AS promo_moved,
                 balance_minor - lots_total(promo) - (SELECT held_promo_before(span))
                     - (sum(held_moved) OVER (ORDER BY created_at ROWS UNBOUNDED PRECEDING))::bigint AS paid_after
          FROM (SELECT *, held_promo_change(kind, reference, held_change_minor, promo_change, details) AS held_moved
                FROM (SELECT * FROM span_entries(span)
                      UNION ALL SELECT * FROM unbooked_entries(span.customer_id) WHERE with_unbooked) AS listed
               ) AS with_holds
          OFFSET 0) AS e
$$;

-- The parts of a charge's or refund's legs that credit paid for. A refund's `promotions` leg is credit
-- that was taken back instead of being returned.
CREATE OR REPLACE FUNCTION promo_in_items(kind text, promo bigint, house jsonb) RETURNS bigint
IMMUTABLE RETURN CASE kind WHEN 'refund' THEN promo + coalesce((house -> 'promotions')::bigint, 0) ELSE -promo END;

CREATE OR REPLACE FUNCTION promo_by_item(kind text, promo bigint, item_amounts bigint[]) RETURNS bigint[]
LANGUAGE plpgsql IMMUTABLE STRICT AS $$
BEGIN
    RETURN split(promo, CASE kind WHEN 'refund' THEN ARRAY(SELECT -leg FROM unnest(item_amounts) AS leg)
                        ELSE item_amounts END);
END $$;
