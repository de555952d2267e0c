-- Uses every feature, so that every table has rows. Each release's copy is what its update is tested on.
CREATE TABLE vouchers (code text, owner_id bigint, instructions jsonb, region integer) PARTITION BY LIST (region);
CREATE TABLE vouchers_north PARTITION OF vouchers FOR VALUES IN (1);
CREATE TABLE vouchers_south PARTITION OF vouchers FOR VALUES IN (2);
ALTER TABLE vouchers ADD PRIMARY KEY (code, region);

CREATE SCHEMA laravel;
CREATE TABLE laravel.users AS SELECT 900 AS id, 'Imported' AS name, 'imported@example.com' AS email;
CREATE TABLE laravel.instruction_items (id bigint);
CREATE TABLE laravel.wallets AS
SELECT 1 AS id, 'user' AS holder_type, 900 AS holder_id, 'default' AS slug, 1234 AS balance, 2 AS decimal_places;

DO $$
DECLARE
    payload jsonb := '{"count": 2, "cash": {"amount": 100, "validation": {"secret": "0000"}}, "inputs": {"fields": ["kyc"]}}';
    receipt jsonb;
BEGIN
    PERFORM instruction_setup('PHP', 'Asia/Manila');
    PERFORM instruction_follow('mailer'), instruction_follow('mailer', '{charge}', 'north'),
        instruction_follow('mailer', '{deposit}', 'south');
    UPDATE instruction.settings SET approval_threshold_minor = 100000, quote_valid_for = '1 day',
        checkout_valid_for = '1 day', withhold_tax = true;
    UPDATE instruction.currencies SET digits = 0 WHERE code = 'IDR';
    PERFORM instruction_add_item('cash.amount', 1500, currency => 'IDR'), instruction_add_item('mistake', 1);
    DELETE FROM instruction.items WHERE index = 'mistake';
    PERFORM instruction_set_price('feedback.email', 1.50, 'rise'),
        instruction_set_price('feedback.email', 2, 'planned', '2999-01-01');
    UPDATE instruction.items SET tax_percent = 12 WHERE index = 'cash.amount';
    INSERT INTO instruction.volume_tiers VALUES (2, 5, 'inputs.fields.kyc');
    INSERT INTO instruction.plans (code, credit_minor, percent_off) VALUES ('pro', 5000, 10);
    INSERT INTO instruction.packages (code, price_minor, credit_minor, bonus_minor, bonus_valid_for, tenant)
    VALUES ('starter', 10000, 10000, 1000, '90 days', NULL), ('local', 100, 100, 0, NULL, 'north');
    PERFORM instruction_create_coupon('SALE', 10, max_uses => 5), instruction_create_coupon('CARD', credit => 5),
            instruction_create_coupon('LOCAL', 5, tenant => 'north');
    PERFORM instruction_generate_coupons('launch', 3, 5);
    PERFORM instruction_import_laravel('laravel');

    PERFORM instruction_register(1, 'First', 'first@example.com', 'pt', tenant => 'south'),
        instruction_register(2, tenant => 'north'),
            instruction_register('partner', exempt => true), instruction_register('rupiah', currency => 'IDR');
    INSERT INTO instruction.account_codes VALUES ('cash', '090', 'Bank');
    -- No call can date a sale in an earlier month, which the close below needs for a document.
    INSERT INTO instruction.sellers (name) VALUES ('Shop');
    PERFORM instruction_private.post(id, 'credit', 'long ago', NULL, 100, promo_change => '{"(infinity,100)"}',
                                     house => '{"promotions": -100}', created_at => now() - interval '40 days'),
            instruction_private.post(id, 'charge_amount', 'long ago', NULL, -100, promo_change => '{"(infinity,-100)"}',
                                     bill => instruction_private.price_amount(id, 111),
                                     created_at => now() - interval '40 days')
    FROM instruction_private.customers WHERE user_id = '1';
    PERFORM instruction_set_billing_details(1, 'First Inc.', 'Manila', '123'),
        instruction_set_billing_details('rupiah', exempt_reason => 'Export');
    PERFORM instruction_set_customer_price(1, 'cash.amount', 18), instruction_set_destination('cash.amount', 'partner');
    PERFORM instruction_deposit(1, 1000, 'top-up', '{"bank": "x"}'), instruction_deposit(2, 1000, 'top-up'),
        instruction_deposit('rupiah', 9000, 'top-up');
    PERFORM instruction_set_alert(1, 995), instruction_withdraw(1, 10, 'out'),
        instruction_grant_credit(1, 300, 'welcome', '2999-01-01');
    CALL instruction_transfer(1, 2, 5, 'gift', 'thanks', receipt);
    PERFORM instruction_subscribe(1, 'pro'), instruction_buy_package(1, 'starter', 'pack'),
        instruction_redeem('CARD', 1, 'card');

    receipt := instruction_charge(payload, 1, 'order', '{A,B}', 'spring');
    PERFORM instruction_refund((receipt ->> 'id')::uuid, 'one back', voucher_codes => '{A}');
    receipt := instruction_charge(payload, 1, 'quoted',
                                  quote_id => (instruction_quote(payload, 1, 'SALE') ->> 'quote_id')::uuid);
    PERFORM instruction_refund((receipt ->> 'id')::uuid, 'all back');
    PERFORM instruction_charge('{"cash": {"amount": 1}}', 'rupiah', 'order'), instruction_charge_amount(2, 3, 'sms');
    PERFORM instruction_capture((instruction_hold(1, 20, 'captured') ->> 'id')::uuid, 15),
        instruction_hold(1, 20, 'open', '30 days');
    PERFORM instruction_checkout((instruction_quote(payload, 1, 'SALE') ->> 'quote_id')::uuid, 'pending', false),
        instruction_quote_package(1, 'starter');
    PERFORM instruction_adjust(1, 5, 'small', 'manual', 'goodwill'),
        instruction_adjust(1, 5000, 'large', 'compensation');

    INSERT INTO vouchers VALUES ('older', 2, payload, 1);
    PERFORM instruction_attach('vouchers', 'owner_id', 'instructions', 'code');
    PERFORM instruction_waive('vouchers', reason => 'sold before the move');
    INSERT INTO vouchers SELECT 'V' || n, 2, payload, 1 + n % 2 FROM generate_series(1, 4) AS n;
    CALL instruction_collect_revenue(min_amount => 10, notes => 'weekly', receipt => receipt);

    -- A payee owes a refund, later revenue nets a part of it, and a further refund is still recent.
    PERFORM instruction_refund(charge_id, 'collected', voucher_codes => '{V4}') FROM instruction.vouchers WHERE code = 'V4';
    PERFORM instruction_charge_amount(2, 10, 'nets');
    CALL instruction_collect_revenue(receipt => receipt);
    PERFORM instruction_refund(id, 'recent', 1) FROM instruction.charges WHERE reference = 'nets';

    PERFORM instruction_issue('{"count": 3, "cash": {"amount": 9, "slice_mode": "open", "max_slices": 2}}', 1, 'cash',
                              '{C1,C2,C3}', '2999-01-01');
    PERFORM instruction_draw(1, 'C1', 'to a wallet', 2, 2), instruction_cancel_vouchers(1, '{C2}', 'unwanted');
    PERFORM instruction_reverse((instruction_draw(1, 'C3', 'to a bank') ->> 'id')::uuid, 'returned');
    PERFORM instruction_draw(1, 'C1', 'leaves a remainder', 3);

    INSERT INTO instruction.items (index, rule, percent, min_minor) VALUES ('tip', 'percent', 1.5, 100), ('tokens', 'quantity', NULL, NULL);
    UPDATE instruction.items SET percent = 2 WHERE index = 'tip';
    INSERT INTO instruction.usage_tiers (index, from_units, price_minor, per_units) VALUES ('tokens', 1000, 20, 1000);
    INSERT INTO instruction.items (index, path, only_when, rule, price_minor, per_units)
    VALUES ('small model', 'words', '{"model": "small*"}', 'quantity', 15, 1000);
    INSERT INTO instruction.expenses (index, day, amount_minor) VALUES ('small model', '2026-01-31', 700);
    PERFORM instruction_give_discount(2, 'late delivery', amount_off => 1);
    PERFORM instruction_issue('{"target_amount": 50}', 1, 'bill', '{BILL}'), instruction_pay_in(1, 'BILL', 5, 'by card');
    PERFORM instruction_reverse((instruction_pay_in(1, 'BILL', 3, 'by wallet', 2) ->> 'id')::uuid, 'too much', 1);
    PERFORM instruction_redeem(instruction_sell_gift_card(2, 2, 'used card') ->> 'code', 2, 'own card'),
        instruction_sell_gift_card(1, 4, 'unused card', '2999-01-01');
    PERFORM instruction_set_customer_percent(2, 'tip', 1.25);
    PERFORM instruction_charge('{"words": 500, "model": "small-1"}', 1, 'words');
    PERFORM instruction_void((instruction_charge('{"words": 9, "model": "small"}', 1, 'failed') ->> 'id')::uuid, 'undo');
    PERFORM instruction_register('metered'), instruction_deposit('metered', 9, 'top-up'),
        instruction_charge('{"tokens": 1500, "tip": 100}', 'metered', 'used'), instruction_charge('{"tokens": 1}', 1, 'used');
    PERFORM instruction_checkout((instruction_quote('{"tokens": 500}', 'metered') ->> 'quote_id')::uuid, 'to use', false);

    INSERT INTO instruction_private.membership (ledger, peers) VALUES ('a', '{b}');
    PERFORM instruction_routing.stand_in_for('[{"user_id": "abroad", "currency": "PHP", "ledger": "b"}]'),
        instruction_deposit('abroad', 3, 'earned'), instruction_routing.sweep();

    PERFORM instruction_register('empty', tenant => 'south');
    PERFORM instruction_register('debtor'), instruction_set_limits('debtor', 50, 100, 1000);
    receipt := instruction_deposit('debtor', 30, 'card');
    PERFORM instruction_charge_amount('debtor', 40, 'on credit'), instruction_reverse((receipt ->> 'id')::uuid, 'back', 20),
        instruction_write_off('debtor', 'loss'), instruction_recover('debtor', 4, 'paid late'),
        instruction_set_limits('debtor', 50, 100, 1000),
        instruction_charge_amount('debtor', 5, 'again'), instruction_freeze('debtor');

    -- An empty wallet can start in the past, which gives the close a whole month to invoice.
    PERFORM instruction_register('early'), instruction_subscribe('early', 'pro', now() - interval '40 days');
    PERFORM instruction_close_books(clock_timestamp());
    PERFORM instruction_withdraw(2, 1, 'after the close'), instruction_charge_amount(2, 9, 'after the close');
    CALL instruction_maintain();
    CALL instruction_collect_revenue(receipt => receipt);
    PERFORM instruction_refund(id, 'still recent', 1) FROM instruction.charges WHERE reference = 'after the close';
END $$;

-- As an update from 0.2.0 leaves it.
INSERT INTO instruction_private.spending SELECT id, now(), now(), 1, 1 FROM instruction_private.customers WHERE user_id = 'debtor';

-- As a payment leaves it that finds the wallet busy, which takes a second connection.
WITH voucher AS (
    UPDATE instruction_private.voucher_values SET paid_minor = paid_minor + 200 WHERE code = 'BILL' RETURNING *
), payment AS (
    INSERT INTO instruction_private.waiting_payments
    SELECT gen_random_uuid(), customer_id, clock_timestamp(), 200, gen_random_uuid(), 'meanwhile',
           jsonb_build_object('code', code, 'issue_id', issue_id), current_user
    FROM voucher RETURNING *
)
INSERT INTO instruction_private.agenda SELECT customer_id, '2000-01-01 UTC', 'payment', id, amount_minor FROM payment;
