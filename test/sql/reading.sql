-- What an admin sees in psql, with the extension in a schema of the user's choice.
CREATE SCHEMA "my billing";
CREATE EXTENSION instruction SCHEMA "my billing";
SET search_path = "my billing";
\set SHOW_CONTEXT never
SELECT instruction_estimate('{}');
SELECT instruction_setup();
SET instruction.actor = 'finance';
SELECT instruction_set_price('inputs.fields.gross_monthly_income', 1125.50) ->> 'price' AS price;
SELECT * FROM instruction.price_list;
SELECT index, old, new, by FROM instruction.price_log;
SELECT index, charged, reason FROM instruction_explain('{"cash": {"amount": 5}, "feedbak": 1}')
WHERE charged OR rule IS NULL;
SELECT instruction_set_price('cash.ammount', 1);
SELECT instruction_estimate('{"count": "1,000"}');
SELECT instruction_load_catalog('[{"index": "a", "price": "1,50"}, {"index": "b"}]');
SELECT instruction_create_coupon('TYPO', 10, applies_to => '{inputs.feilds}');

-- A new installation in the same connection starts from nothing.
DROP EXTENSION instruction;
CREATE EXTENSION instruction SCHEMA "my billing";
SELECT instruction_setup('JPY', starter_data => false);
SELECT instruction_estimate('{"cash": {"amount": 5}}');
DROP EXTENSION instruction;
