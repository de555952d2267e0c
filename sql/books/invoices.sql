-- A customer's month: opening_minor + the movements - total_minor = closing_minor.

-- Charges, or refunds as positive amounts. A label is the one that its item had at the close.
CREATE OR REPLACE FUNCTION invoice_lines(totals book_totals[], wanted_account text, wallet_currency text) RETURNS jsonb
LANGUAGE sql STABLE AS $$
    SELECT coalesce(jsonb_agg(jsonb_strip_nulls(jsonb_build_object('index', i.index, 'label', label, 'quantity', units))
                              || money_keys('amount', amount, wallet_currency)
                              || money_keys('tax', tax, wallet_currency) ORDER BY item_id), '[]')
    FROM (SELECT item_id, (array_agg(label ORDER BY first_at DESC))[1] AS label, nullif(sum(units), 0) AS units,
                 abs(sum(amount_minor))::bigint AS amount, abs(sum(tax_minor))::bigint AS tax
          FROM unnest(totals) WHERE account = wanted_account GROUP BY item_id) AS lines
    LEFT JOIN all_items AS i ON i.id = lines.item_id
$$;

-- All that is neither a charge nor a refund. What a card paid towards a charge is a movement too.
CREATE OR REPLACE FUNCTION invoice_movements(totals book_totals[], wallet_currency text) RETURNS jsonb
LANGUAGE sql STABLE AS $$
    SELECT coalesce(jsonb_agg(jsonb_build_object('kind', kind) || money_keys('amount', amount, wallet_currency)
                              ORDER BY kind COLLATE "C"), '[]')
    FROM (SELECT CASE kind WHEN 'refund' THEN 'reversal' ELSE kind END, sum(amount_minor)::bigint
          FROM unnest(totals) WHERE is_wallet_account(account) OR item_id IS NOT NULL GROUP BY 1)
        AS moved (kind, amount)
    WHERE amount <> 0
$$;

CREATE OR REPLACE FUNCTION invoice_sums(totals book_totals[], opening bigint, wallet_currency text) RETURNS jsonb
LANGUAGE sql STABLE AS $$
    SELECT jsonb_object_agg(key, value)
    FROM (SELECT opening + coalesce(sum(amount_minor) FILTER (WHERE is_wallet_account(account)), 0) AS closing,
                 coalesce(sum(amount_minor) FILTER (WHERE account = 'revenue'), 0) AS gross,
                 coalesce(-sum(amount_minor) FILTER (WHERE account = 'refunds'), 0) AS refunded,
                 coalesce(sum(promotional_minor), 0) AS promotional, coalesce(sum(tax_minor), 0) AS tax
          FROM unnest(totals)) AS sums,
         LATERAL (VALUES ('opening', opening), ('closing', closing), ('gross', gross), ('refunded', refunded),
                         ('total', gross - refunded), ('promotional', promotional), ('tax', tax)) AS t (name, amount),
         jsonb_each(money_keys(name, amount::bigint, wallet_currency))
$$;

CREATE OR REPLACE FUNCTION @extschema@.instruction_invoice(user_id instruction.user_id, month instruction.moment)
RETURNS jsonb
LANGUAGE plpgsql STABLE SECURITY DEFINER SET search_path = instruction_private, pg_temp SET jit = off AS $$
DECLARE
    customer customers := get_customer(user_id, 'read');
    zone text := (settings()).time_zone;
    given text := regexp_replace(trimmed(required(month, 'month')), '^\d{4}-\d\d$', '\&-01');
    first_day date := month_of(day_of(to_instant(given, 'month'), zone));
    since timestamptz := day_start(first_day, zone);
    until timestamptz := day_start((first_day + interval '1 month')::date, zone);
    totals book_totals[] := ARRAY(SELECT t FROM totals_between(since, until, true, customer.id) AS t);
    opening bigint := (SELECT coalesce(sum(amount_minor), 0) FROM totals_between('-infinity', since, true, customer.id)
                       WHERE is_wallet_account(account));
    issued invoice_numbers := (SELECT n FROM invoice_numbers AS n
                               WHERE (n.customer_id, n.month) = (customer.id, first_day));
BEGIN
    IF NOT isfinite(first_day) THEN
        RAISE 'month must be finite' USING ERRCODE = '22023', HINT = 'Pass any date in the month.';
    END IF;
    RETURN invoice_sums(totals, opening, customer.currency) || jsonb_build_object(
        'number', issued.number, 'user_id', customer.user_id, 'currency', customer.currency,
        'name', CASE WHEN issued.number IS NULL THEN customer.name ELSE issued.name END,
        'month', to_char(first_day::timestamp, 'YYYY-MM'), 'closed', until <= closed_until(),
        'lines', invoice_lines(totals, 'revenue', customer.currency),
        'refunds', invoice_lines(totals, 'refunds', customer.currency),
        'movements', invoice_movements(totals, customer.currency));
END $$;
CALL describe('instruction_invoice', 'A customer''s month, with a number once that is closed');
