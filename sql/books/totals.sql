-- Sums by account. Closed periods keep theirs, and anything else is summed from the entries.

CREATE OR REPLACE FUNCTION sum_each_step(internal, amounts bigint[], factor bigint) RETURNS internal
LANGUAGE c IMMUTABLE AS 'MODULE_PATHNAME', 'instruction_sum_each_step';

CREATE OR REPLACE FUNCTION sum_each_final(internal) RETURNS numeric[]
LANGUAGE c IMMUTABLE STRICT AS 'MODULE_PATHNAME', 'instruction_sum_each_final';

CREATE OR REPLACE AGGREGATE sum_each(amounts bigint[], factor bigint)
    (SFUNC = sum_each_step, STYPE = internal, SSPACE = 128, FINALFUNC = sum_each_final);

-- Like entries summed, by day and by customer and month. Within a closed period, a customer has the
-- tenant that it had at the close.
CREATE OR REPLACE FUNCTION entry_sums(
    spans wallet_span[], since timestamptz, until timestamptz, zone text, closed_in integer, with_unbooked boolean)
RETURNS TABLE (per_customer boolean, customer_id bigint, day date, first_at timestamptz, tenant text, currency text,
               kind text, is_operator boolean, entries bigint, amount numeric, promo numeric, debt numeric, house jsonb,
               item_ids integer[], item_amounts numeric[], item_promos numeric[], item_taxes numeric[],
               single_units numeric, item_units numeric[])
LANGUAGE sql STABLE AS $$
    SELECT grouping(day) = 1, customer_id, coalesce(day, month), min(at), tenant, currency, kind, is_operator, count(*),
           sum(amount), sum(promo), sum(debt), house, item_ids, sum_each(item_amounts, 1),
           sum_each(item_promos, CASE kind WHEN 'refund' THEN -1 ELSE 1 END), sum_each(item_taxes, 1),
           sum(voucher_count) FILTER (WHERE pay_counts IS NULL), sum_each(pay_counts, voucher_count)
    FROM (SELECT *, month_of(day) AS month FROM (
        SELECT f.*, day_of(f.at, zone) AS day, owner.*, bill.*,
               promo_by_item(f.kind, nullif(promo_in_items(f.kind, f.promo, f.house), 0), f.item_amounts) AS item_promos
        FROM unnest(spans) AS span
        CROSS JOIN LATERAL entry_facts(span, with_unbooked) AS f
        LEFT JOIN (SELECT c.id AS owner_id, is_system_user(c.user_id) AS is_operator,
                          CASE WHEN closed_in IS NULL THEN c.tenant ELSE (
                              SELECT t.tenant FROM book_totals AS t
                              WHERE t.customer_id = c.id AND t.period_id = closed_in LIMIT 1) END AS tenant
                   FROM customers AS c) AS owner ON owner.owner_id = f.customer_id
        LEFT JOIN LATERAL (SELECT b.voucher_count, b.pay_counts FROM bills AS b
                           WHERE (b.customer_id, b.digest) = (f.customer_id, f.bill_digest) OFFSET 0) AS bill ON true
        WHERE f.at >= since AND f.at < until OFFSET 0) AS dated) AS facts
    GROUP BY tenant, currency, kind, is_operator, house, item_ids, GROUPING SETS ((day), (customer_id, month))
$$;

-- The plan setting also reaches the helpers, which would otherwise be planned anew for each wallet.
CREATE OR REPLACE FUNCTION summed_totals(
    spans wallet_span[], since timestamptz, until timestamptz, closed_in integer, with_unbooked boolean)
RETURNS SETOF book_totals
LANGUAGE plpgsql STABLE SET jit = off SET work_mem = '64MB' SET enable_mergejoin = off
SET plan_cache_mode = force_generic_plan AS $$
DECLARE
    zone text := (settings()).time_zone;
BEGIN
    RETURN QUERY
    SELECT closed_in, s.customer_id, s.day, min(s.first_at), s.tenant, s.currency, s.kind, leg.account, leg.item_id,
           CASE WHEN leg.item_id IS NOT NULL THEN item_label(leg.item_id) END, coalesce(sum(leg.units), 0),
           sum(leg.amount), coalesce(sum(leg.promo), 0), coalesce(sum(leg.tax), 0)
    FROM entry_sums(spans, since, until, zone, closed_in, with_unbooked) AS s, LATERAL (
        SELECT w.account, NULL::integer, NULL::numeric, w.amount, NULL::numeric, NULL::numeric
        FROM (VALUES ('promotional_credit', s.promo),
                     (CASE WHEN s.is_operator THEN 'operator_funds' ELSE 'customer_funds' END,
                      s.amount - s.promo + s.debt),
                     (CASE WHEN s.is_operator THEN 'operator_funds' ELSE 'receivables' END, -s.debt))
            AS w (account, amount)
        WHERE w.amount <> 0
        UNION ALL
        SELECT house_account_name(h.key), NULL, NULL, h.value::numeric * s.entries, NULL, NULL
        FROM jsonb_each(s.house) AS h
        UNION ALL
        SELECT item_account_name(s.kind), i.id, coalesce(i.units, 0) + coalesce(s.single_units, 0), i.amount, i.promo,
               i.tax
        FROM unnest(s.item_ids, s.item_units, s.item_amounts, s.item_promos, s.item_taxes)
            AS i (id, units, amount, promo, tax)
    ) AS leg (account, item_id, units, amount, promo, tax)
    WHERE s.per_customer = (s.customer_id IS NOT NULL)
    GROUP BY s.customer_id, s.day, s.tenant, s.currency, s.kind, leg.account, leg.item_id;
END $$;

-- From the entries, a period at a time. The open one includes what is due but not booked.
CREATE OR REPLACE FUNCTION fresh_totals(since timestamptz, until timestamptz, only_customer bigint)
RETURNS SETOF book_totals
LANGUAGE sql STABLE AS $$
    SELECT t.*
    FROM (SELECT id, greatest(starts_at, since), least(ends_at, until) FROM periods
          UNION ALL SELECT NULL, greatest(closed_until(), since), until) AS part (period_id, starts_at, ends_at),
         summed_totals(ARRAY(SELECT spans_between(starts_at, ends_at, only_customer)), starts_at, ends_at, period_id,
                       period_id IS NULL) AS t
    WHERE starts_at < ends_at
$$;

-- The part of a range that stored totals cover exactly. They are cut at periods' ends, and at each
-- midnight or each new month.
CREATE OR REPLACE FUNCTION stored_range(
    since timestamptz, until timestamptz, unit text, OUT starts_at timestamptz, OUT ends_at timestamptz)
LANGUAGE plpgsql STABLE AS $$
DECLARE
    zone text := (settings()).time_zone;
    last timestamptz := least(until, closed_until());
    first_day timestamp := date_trunc(unit, day_of(since - interval '1 microsecond', zone)::timestamp)
                           + ('1 ' || unit)::interval;
BEGIN
    starts_at := least(day_start(first_day::date, zone),
                       (SELECT min(p.ends_at) FROM periods AS p WHERE p.ends_at >= since));
    ends_at := greatest(day_start(date_trunc(unit, day_of(last, zone)::timestamp)::date, zone),
                        (SELECT max(p.ends_at) FROM periods AS p WHERE p.ends_at <= last));
    IF starts_at >= ends_at THEN
        starts_at := since;
        ends_at := since;
    END IF;
END $$;

-- The daily rows or the customers' monthly ones, for any range.
CREATE OR REPLACE FUNCTION totals_between(
    since timestamptz, until timestamptz, per_customer boolean, only_customer bigint DEFAULT NULL)
RETURNS SETOF book_totals
LANGUAGE plpgsql STABLE SET jit = off SET plan_cache_mode = force_custom_plan AS $$
DECLARE
    stored record := stored_range(since, until, CASE WHEN per_customer THEN 'month' ELSE 'day' END);
BEGIN
    RETURN QUERY
    SELECT * FROM book_totals WHERE first_at >= stored.starts_at AND first_at < stored.ends_at
        AND CASE WHEN only_customer IS NOT NULL THEN customer_id = only_customer
                 WHEN per_customer THEN customer_id IS NOT NULL ELSE customer_id IS NULL END
    UNION ALL
    SELECT t.* FROM (VALUES (since, stored.starts_at), (stored.ends_at, until)) AS edge (starts_at, ends_at),
                    fresh_totals(edge.starts_at, edge.ends_at, only_customer) AS t
    WHERE (t.customer_id IS NOT NULL) = per_customer;
END $$;
