-- Which wallets an import takes, and when it says that it reconciled.
\ir prelude.psql
CALL run($$SELECT instruction_setup('PHP', 'Asia/Manila', false)$$);
\ir ../data/voucher-app.sql
CREATE FUNCTION dry_run(options jsonb DEFAULT NULL) RETURNS jsonb RETURN instruction_import_laravel('public', true, options);

SELECT ok(dry_run() @> '{"reconciled": true, "reason": null, "totals": {"PHP": {"in_ledger": 1000900}}}',
          'each holder''s only wallet is taken, whatever its slug');
SELECT alike(concat(dry_run(options) ->> 'reconciled', dry_run(options) ->> 'reason'), 'false%' || option || '%', option)
FROM (VALUES ('{"wallet_slug": "default"}'::jsonb, 'wallet_slug'), ('{"user_types": ["member"]}', 'user_types'))
    AS t (options, option);

INSERT INTO wallets (holder_type, holder_id, slug, balance, deleted_at) VALUES ('user', 2, 'old', 5, now());
SELECT is(dry_run() ->> 'reconciled', 'true', 'a deleted wallet is no second wallet');
INSERT INTO wallets (holder_type, holder_id, slug, balance) VALUES ('user', 2, 'savings', 0);
SELECT alike(concat(dry_run() ->> 'reconciled', dry_run() ->> 'reason'), 'false%wallet_slug%',
             'among several, even under another name of the type, none is guessed');
UPDATE wallets SET slug = 'default' WHERE slug = 'savings';
SELECT is(dry_run() ->> 'reconciled', 'false', 'an empty default wallet does not hide the one with the money');
SELECT is(dry_run('{"wallet_slug": "platform"}') ->> 'reconciled', 'true', 'the option settles it');
DELETE FROM wallets WHERE slug = 'default';

SELECT is(instruction_import_laravel() ->> 'reconciled', 'true', 'the real run');
SELECT is(instruction_balance(2), 885.00, 'brings the money');
SELECT is((SELECT effective_at FROM instruction.price_history), '2026-01-16 09:00+08',
          'and reads timestamps in the installation''s zone');
SELECT is(instruction_import_laravel() ->> 'reconciled', 'true', 'a repeat agrees');
\ir postlude.psql
