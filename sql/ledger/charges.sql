-- Charging, and reading charges.

CREATE OR REPLACE FUNCTION @extschema@.instruction_charge(
    instructions jsonb, user_id instruction.user_id, reference text,
    voucher_codes text[] DEFAULT NULL, campaign text DEFAULT NULL, quote_id uuid DEFAULT NULL) RETURNS jsonb
LANGUAGE c AS 'MODULE_PATHNAME';
CALL describe('instruction_charge', 'Prices a payload, debits the customer and credits each item');

CREATE OR REPLACE FUNCTION @extschema@.instruction_charge_amount(
    user_id instruction.user_id, amount numeric, reference text, index text DEFAULT NULL,
    apply_pricing boolean DEFAULT true, meta jsonb DEFAULT NULL) RETURNS jsonb
LANGUAGE c AS 'MODULE_PATHNAME';
CALL describe('instruction_charge_amount', 'Charges a plain amount, such as a message fee');

CREATE OR REPLACE VIEW charges AS
SELECT e.id, e.customer_id, e.kind, e.reference, e.campaign, e.voucher_codes, e.details, e.created_at,
       b AS bill, b.digest, b.total_minor, b.instructions,
       CASE WHEN b.instructions IS NULL THEN 0 ELSE b.voucher_count END AS voucher_count,
       (SELECT coalesce(sum(r.amount_minor), 0)::bigint FROM refunds AS r WHERE r.charge_id = e.id) AS refunded_minor,
       e.clock_at
FROM entries AS e JOIN bills AS b ON (b.customer_id, b.digest) = (e.customer_id, e.bill_digest);

CREATE OR REPLACE VIEW instruction.charges WITH (security_barrier) AS
SELECT h.id, c.user_id,
       CASE WHEN h.kind = 'payment' THEN (SELECT checkout.reference FROM entries AS checkout
                                          WHERE checkout.id = h.reference::uuid) ELSE h.reference END AS reference,
       h.campaign, h.voucher_count, h.voucher_codes, h.instructions, h.total_minor,
       round(h.total_minor::numeric / nullif(h.voucher_count, 0))::bigint AS per_voucher_minor,
       h.refunded_minor, c.currency, bill_adjustments(h.bill) AS adjustments, h.created_at, h.kind,
       h.details -> 'meta' AS meta
FROM charges AS h JOIN readable_customers AS c ON c.id = h.customer_id;
COMMENT ON VIEW instruction.charges IS 'Every charge, with its redacted instructions';

CREATE OR REPLACE VIEW instruction.charge_lines WITH (security_barrier) AS
SELECT e.id AS charge_id, c.user_id, l.position AS line, l.item_id, i.index, l.label,
       line_value(l.instructions, i.index, l.rule, l.pay_count) AS value,
       coalesce(nullif(l.negotiated_price, -1), l.list_price) AS unit_price_minor,
       l.voucher_count AS quantity, l.pay_count, l.list_price * l.voucher_count * l.pay_count AS base_price_minor,
       l.discount AS discount_minor, l.price AS price_minor, c.currency, e.created_at,
       trim_scale(coalesce(e.tax_rates[l.position], 0) * 0.0001) AS tax_percent,
       coalesce(e.item_taxes[l.position], 0) AS tax_minor
FROM entries AS e
JOIN readable_customers AS c ON c.id = e.customer_id
JOIN bill_lines AS l ON (l.customer_id, l.digest) = (e.customer_id, e.bill_digest)
LEFT JOIN all_items AS i ON i.id = l.item_id;
COMMENT ON VIEW instruction.charge_lines IS 'The lines of every charge, as priced at the time';

CREATE OR REPLACE VIEW instruction.vouchers WITH (security_barrier) AS
SELECT v.code, c.user_id, v.charge_id, v.refunded
FROM vouchers AS v JOIN readable_customers AS c ON c.id = v.customer_id WHERE v.state IN ('b', 'o');
COMMENT ON VIEW instruction.vouchers IS 'Billed voucher codes';

CREATE OR REPLACE FUNCTION @extschema@.instruction_monthly_charges(user_id instruction.user_id, month date DEFAULT NULL)
RETURNS numeric
LANGUAGE plpgsql STABLE SECURITY DEFINER SET search_path = instruction_private, pg_temp AS $$
DECLARE
    customer customers := get_customer(user_id, 'read');
    zone text := (settings()).time_zone;
    first_day timestamp := date_trunc('month', coalesce(month::timestamp, clock_timestamp() AT TIME ZONE zone));
    since timestamptz := first_day AT TIME ZONE zone;
    until timestamptz := (first_day + interval '1 month') AT TIME ZONE zone;
BEGIN
    RETURN to_major(1, customer.currency) * (
        SELECT coalesce(sum(total_minor - refunded_minor), 0) FROM charges
        WHERE customer_id = customer.id AND created_at >= since AND created_at < search_end(customer, until)
          AND true_time(created_at, clock_at) >= since AND true_time(created_at, clock_at) < until);
END $$;
CALL describe('instruction_monthly_charges', 'A month''s charges, net of their refunds');
