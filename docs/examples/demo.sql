-- The main job, from a payload to collected revenue. `make demo` runs this file.
\set QUIET on
\pset footer off
CREATE EXTENSION instruction;
SELECT instruction_setup() AS setup \gset

\echo '1. Set two prices. The others come with the starter catalog.'
SELECT instruction_set_price('inputs.fields.signature', 2.80, 'demo') AS signature,
       instruction_set_price('inputs.fields.location', 3.00, 'demo') AS location \gset
SELECT * FROM instruction.price_list
WHERE index IN ('cash.amount', 'feedback.email', 'inputs.fields.signature', 'inputs.fields.location');

\echo '2. Estimate ten vouchers with these instructions:'
\set payload '{"count": 10, "cash": {"amount": 100}, "feedback": {"email": "ops@example.com"},\n "inputs": {"fields": ["signature", "location"]}}'
\echo :payload
SELECT label, unit_price, quantity, price FROM instruction_estimate_lines(:'payload');

\echo '3. Customer 42 deposits 1,000.00 and is charged. The retry moves nothing.'
SELECT instruction_register(42) AS customer, instruction_deposit(42, 1000, 'top-up-1') AS deposit \gset
SELECT attempt, receipt ->> 'amount' AS amount, receipt ->> 'balance' AS balance, receipt ->> 'replayed' AS replayed
FROM (SELECT attempt, instruction_charge(:'payload', 42, 'order-1') AS receipt FROM generate_series(1, 2) AS attempt) AS calls;

\echo '4. Or attach a table: inserting ten rows makes the same charge.'
CREATE TABLE vouchers (code text PRIMARY KEY, owner_id bigint, instructions jsonb);
SELECT instruction_attach('vouchers', 'owner_id', 'instructions', 'code') AS attached \gset
INSERT INTO vouchers SELECT 'PROMO-' || n, 42, :'payload' FROM generate_series(1, 10) AS n;
SELECT kind, amount, balance FROM instruction_statement(42);

\echo '5. A voucher can also hold its face value. Issue one of 100.00, and pay it out in three slices.'
\set cash '{"cash": {"amount": 100, "slice_mode": "fixed", "slices": 3}}'
SELECT receipt ->> 'amount' AS fee, receipt ->> 'value_amount' AS value, receipt ->> 'balance' AS balance
FROM instruction_issue(:'cash', 42, 'order-2', '{CASH-1}') AS receipt;
SELECT draw ->> 'amount' AS paid_out, draw ->> 'remaining' AS remaining
FROM generate_series(1, 3) AS n, instruction_draw(42, 'CASH-1', 'payout-' || n) AS draw;

\echo '6. Each feature has earned its part of the fees.'
SELECT index, formatted, destination FROM instruction.pending_revenue;

\echo '7. Collect it, and check the books.'
CALL instruction_collect_revenue() \gset
SELECT :'receipt'::jsonb ->> 'formatted' AS collected, instruction_balance('system') AS system_balance,
       (SELECT count(*) FROM instruction_verify()) AS discrepancies;
