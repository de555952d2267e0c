-- The checks of instruction_verify that concern vouchers' face values.

CREATE OR REPLACE VIEW verify_draws (subject, expected, actual) AS
SELECT 'draw ' || id, -(e.house -> 'voucher_value')::numeric, d.amount_minor::numeric
FROM (SELECT * FROM entries WHERE kind = 'draw') AS e FULL JOIN draws AS d USING (id)
WHERE (-(e.house -> 'voucher_value')::bigint, e.reference, e.details ->> 'code', e.created_at)
      IS DISTINCT FROM (d.amount_minor, d.reference, d.code, d.created_at);

-- The draws that stand against each voucher, and what they took.
CREATE OR REPLACE VIEW standing_draws AS
SELECT d.issue_id, d.code, count(*) - count(back.id) AS draws, sum(d.amount_minor - coalesce(back.amount, 0)) AS amount
FROM draws AS d LEFT JOIN (
    SELECT r.original_id AS id, sum(r.amount_minor) AS amount FROM reversals AS r JOIN entries AS e USING (id)
    WHERE e.house ? 'voucher_value' GROUP BY 1) AS back USING (id)
GROUP BY 1, 2;

CREATE OR REPLACE VIEW verify_voucher_values (subject, expected, actual) AS
SELECT 'value in the vouchers of customer #' || customer_id, coalesce(e.total, 0), coalesce(v.total, 0)
FROM (SELECT coalesce(e.customer_id, d.customer_id) AS customer_id, sum((house -> 'voucher_value')::numeric) AS total
      FROM entries AS e LEFT JOIN draws AS d USING (id) WHERE house ? 'voucher_value' GROUP BY 1) AS e
FULL JOIN (SELECT customer_id, sum(remaining_minor) AS total FROM voucher_values GROUP BY 1) AS v USING (customer_id)
WHERE coalesce(e.total, 0) <> coalesce(v.total, 0)
UNION ALL
SELECT format('%s voucher "%s" of customer #%s', t.name, v.code, v.customer_id) COLLATE "default", t.expected, t.actual
FROM voucher_values AS v LEFT JOIN standing_draws AS d USING (issue_id, code)
LEFT JOIN entries AS issue ON issue.id = v.issue_id
LEFT JOIN vouchers AS billed ON (billed.code, billed.customer_id) = (v.code, v.customer_id)
LEFT JOIN gift_cards AS card ON (card.id, card.customer_id) = (v.issue_id, v.customer_id)
LEFT JOIN (SELECT customer_id, min(due_at) AS due_at FROM agenda WHERE kind = 'value' GROUP BY 1) AS next
    ON next.customer_id = v.customer_id,
LATERAL (VALUES
    ('value of', div((issue.house -> 'voucher_value')::numeric, (issue.details -> 'voucher_count')::numeric),
     v.value_minor::numeric),
    ('money left in', greatest(0, v.value_minor - v.returned_minor - coalesce(d.amount, 0)), v.remaining_minor),
    ('money drawn from', least(coalesce(d.amount, 0), v.value_minor), coalesce(d.amount, 0)),
    ('draws of', least(coalesce(d.draws, 0), v.max_draws), v.draws),
    ('record of', 1, (billed.code IS NOT NULL OR card.id IS NOT NULL)::integer),
    ('deadline of', 1, (v.remaining_minor = 0 OR coalesce(next.due_at, 'infinity') <= v.returns_at)::integer)
) AS t (name, expected, actual)
WHERE t.expected IS DISTINCT FROM t.actual;

-- An import's `opening` entry brings a target, and what was paid before.
CREATE OR REPLACE VIEW verify_targets (subject, expected, actual) AS
WITH noted AS (
    SELECT (details ->> 'issue_id')::uuid AS issue_id, details ->> 'code' AS code,
           max((details -> 'target_minor')::numeric) AS target,
           sum(amount_minor + coalesce((details -> 'paid_minor')::numeric, 0)
               - (SELECT coalesce(sum(r.amount_minor), 0) FROM reversals AS r WHERE r.original_id = e.id)) AS paid
    FROM (SELECT id, amount_minor, details FROM entries WHERE kind IN ('pay_in', 'opening') AND details ? 'issue_id'
          UNION ALL SELECT id, amount_minor, details FROM waiting_payments) AS e
    GROUP BY 1, 2
)
SELECT format('%s voucher "%s" of customer #%s', t.name, v.code, v.customer_id) COLLATE "default", t.expected, t.actual
FROM voucher_values AS v LEFT JOIN entries AS issue ON issue.id = v.issue_id
LEFT JOIN noted ON (noted.issue_id, noted.code) = (v.issue_id, v.code),
LATERAL (VALUES
    ('target of', coalesce(noted.target, (issue.details -> 'target_minor')::numeric), v.target_minor::numeric),
    ('payments into', coalesce(noted.paid, 0), coalesce(v.paid_minor, 0))
) AS t (name, expected, actual)
WHERE t.expected IS DISTINCT FROM t.actual
UNION ALL
SELECT 'waiting payment ' || coalesce(p.id, a.source_id), p.amount_minor, a.amount_minor
FROM waiting_payments AS p
FULL JOIN (SELECT * FROM agenda WHERE kind = 'payment') AS a ON (a.customer_id, a.source_id) = (p.customer_id, p.id)
WHERE p.amount_minor IS DISTINCT FROM a.amount_minor OR p.id IS NULL
   OR (entry_named(p.customer_id, 'pay_in', p.reference)).id IS NOT NULL;
