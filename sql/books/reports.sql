-- Reports over past charges. Both work per distinct bill, and count a refund against its charge.

CREATE OR REPLACE FUNCTION sales_between(ability text, since timestamptz, until timestamptz) RETURNS SETOF bill_sales
LANGUAGE sql STABLE AS $$
    WITH sold AS (
        SELECT customer_id, bill_digest, count(*) AS charges
        FROM entries
        WHERE bill_digest IS NOT NULL AND true_time(created_at, clock_at) >= since
          AND true_time(created_at, clock_at) < until GROUP BY 1, 2
    ), refunded_lines AS (
        SELECT charge.customer_id, charge.bill_digest, leg.position, -sum(leg.amount) AS amount
        FROM refunds AS r JOIN entries AS charge ON charge.id = r.charge_id JOIN entries AS refund ON refund.id = r.id,
             unnest(refund.item_amounts) WITH ORDINALITY AS leg (amount, position)
        WHERE true_time(charge.created_at, charge.clock_at) >= since
          AND true_time(charge.created_at, charge.clock_at) < until GROUP BY 1, 2, 3
    ), refunded AS (
        SELECT customer_id, bill_digest, array_agg(amount ORDER BY position) AS amounts FROM refunded_lines
        GROUP BY 1, 2
    )
    SELECT customer_id, bill_digest, sold.charges, refunded.amounts
    FROM sold JOIN customers AS c ON c.id = customer_id LEFT JOIN refunded USING (customer_id, bill_digest)
    WHERE reaches(ability, c.user_id, c.tenant)
$$;

CREATE OR REPLACE FUNCTION @extschema@.instruction_profit(
    since instruction.moment DEFAULT NULL, until instruction.moment DEFAULT NULL)
RETURNS TABLE (index text, revenue numeric, cost numeric, gross_profit numeric, currency text,
               revenue_minor bigint, cost_minor bigint, gross_profit_minor bigint, item_id integer)
LANGUAGE plpgsql STABLE SECURITY DEFINER SET search_path = instruction_private, pg_temp SET jit = off AS $$
DECLARE
    starts_at timestamptz := period_start(since);
    ends_at timestamptz := period_end(until);
BEGIN
    PERFORM require_any('audit');
    RETURN QUERY
    SELECT i.index, to_major(t.earned, i.currency), to_major(t.spent, i.currency),
           to_major(t.earned - t.spent, i.currency), i.currency, t.earned, t.spent, t.earned - t.spent, i.id
    FROM (SELECT l.item_id, sum(l.price::numeric * s.charges - coalesce(s.refunded[l.position], 0))::bigint AS earned,
                 sum(l.unit_cost::numeric * l.voucher_count * l.pay_count * s.charges)::bigint AS spent
          FROM sales_between('audit', starts_at, ends_at) AS s JOIN bill_lines AS l USING (customer_id, digest)
          GROUP BY l.item_id) AS t
    JOIN all_items AS i ON i.id = t.item_id ORDER BY i.id;
END $$;
CALL describe('instruction_profit', 'Revenue, cost at the time, and gross profit per item');

CREATE OR REPLACE FUNCTION read_trial_prices(prices jsonb, currency text) RETURNS trial_price[]
LANGUAGE plpgsql STABLE AS $$
DECLARE
    trials trial_price[];
BEGIN
    IF jsonb_typeof(prices) IS DISTINCT FROM 'object' THEN
        RAISE 'prices must be a JSON object' USING ERRCODE = '22023', HINT = 'Pass {"feedback.email": "1.50"}.';
    END IF;
    trials := ARRAY(SELECT ((get_item(key, currency)).id,
                            text_to_minor(value, currency, 'the price of ' || key))::trial_price
                    FROM jsonb_each_text(prices));
    IF cardinality(trials) > (SELECT count(DISTINCT item_id) FROM unnest(trials)) THEN
        RAISE 'prices names an item twice'
            USING ERRCODE = '22023', HINT = 'Indexes ignore letter case and underscores.';
    END IF;
    RETURN trials;
END $$;

-- A bill's lines at trial prices, under the terms of the time. A coupon or a refund takes the
-- same share of a line as it did.
CREATE OR REPLACE FUNCTION reprice_lines(bill bills, sales bill_sales, trials trial_price[])
RETURNS TABLE (item_id integer, actual numeric, simulated numeric)
LANGUAGE sql STABLE AS $$
    SELECT l.item_id, earned, CASE
               WHEN t.item_id IS NULL OR l.rule = 'a' THEN earned
               WHEN t.price_minor = 0 THEN 0
               WHEN before_coupon = 0 THEN repriced * sales.charges
               WHEN l.price = 0 THEN 0
               ELSE round((repriced - round(repriced * l.discount / before_coupon)) * earned / l.price) END
    FROM bill_lines AS l LEFT JOIN unnest(trials) AS t USING (item_id), LATERAL (
        SELECT l.price::numeric * sales.charges - coalesce(sales.refunded[l.position], 0) AS earned,
               l.price + l.discount AS before_coupon,
               line_price(t.price_minor, l.negotiated_price, bill.voucher_count, l.pay_count,
                          bill.multiplier, l.tier_off, bill.plan_off, bill.exempt)::numeric AS repriced) AS figures
    WHERE (l.customer_id, l.digest) = (bill.customer_id, bill.digest)
$$;

-- The lines that a bill would gain: trial items that its payload switches on, but that were free or missing.
CREATE OR REPLACE FUNCTION gained_lines(bill bills, sales bill_sales, trials trial_price[])
RETURNS TABLE (item_id integer, actual numeric, simulated numeric)
LANGUAGE sql STABLE AS $$
    SELECT m.item_id, 0, round(kept_charges * line_price(t.price_minor, -1, bill.voucher_count, m.pay_count,
                                                         bill.multiplier, m.tier_off, bill.plan_off, bill.exempt))
    FROM matches_or_none(bill) AS m JOIN unnest(trials) AS t USING (item_id),
         (SELECT sales.charges - coalesce(sum(part) / nullif(bill.total_minor, 0), 0) AS kept_charges
          FROM unnest(sales.refunded) AS part) AS net
    WHERE m.item_id <> ALL (bill.item_ids) AND NOT ARRAY(SELECT item_id FROM unnest(trials)) <@ bill.item_ids
$$;

CREATE OR REPLACE FUNCTION @extschema@.instruction_simulate(
    prices jsonb, since instruction.moment DEFAULT NULL, until instruction.moment DEFAULT NULL,
    currency text DEFAULT NULL)
RETURNS TABLE (index text, actual numeric, simulated numeric, difference numeric,
               actual_minor bigint, simulated_minor bigint, difference_minor bigint)
LANGUAGE plpgsql STABLE SECURITY DEFINER SET search_path = instruction_private, pg_temp SET jit = off AS $$
#variable_conflict use_column
DECLARE
    wanted text := currency_code(currency);
    trials trial_price[] := read_trial_prices(prices, wanted);
    starts_at timestamptz := period_start(since);
    ends_at timestamptz := period_end(until);
BEGIN
    PERFORM require_any('analyse');
    RETURN QUERY
    SELECT i.index, to_major(t.was, wanted), to_major(t.would_be, wanted), to_major(t.would_be - t.was, wanted),
           t.was, t.would_be, t.would_be - t.was
    FROM (SELECT item_id, sum(actual)::bigint AS was, sum(simulated)::bigint AS would_be
          FROM (SELECT l.* FROM sales_between('analyse', starts_at, ends_at) AS s
                JOIN bills AS b USING (customer_id, digest),
                     LATERAL (SELECT * FROM reprice_lines(b, s, trials)
                              UNION ALL SELECT * FROM gained_lines(b, s, trials)) AS l
                WHERE b.currency = wanted
                UNION ALL SELECT item_id, 0, 0 FROM unnest(trials)) AS lines
          GROUP BY item_id) AS t
    JOIN all_items AS i ON i.id = t.item_id ORDER BY i.id;
END $$;
CALL describe('instruction_simulate', 'What past charges would have earned at other prices');
