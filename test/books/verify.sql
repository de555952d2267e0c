-- instruction_verify catches each kind of corruption, and history refuses to change.
-- Marked as long.
\ir ../helpers/prelude.psql
\ir ../data/everything.sql
SELECT fails(format(command, target), 'IN008')
FROM unnest('{entries,bills,tallies,refunds,adjustments,collections,price_changes,audit,events,coupon_uses,coupon_returns,quote_uses,payee_debts,reversals,write_offs,draws,periods,sealed_spans,book_totals,invoice_numbers,late_spans,partner_positions,documents,voids,staff_discounts,gift_cards}'::text[]) AS name,
     format('instruction_private.%I', name) AS target,
     LATERAL (VALUES ('DELETE FROM %s'), ('TRUNCATE %s'),
                     ((SELECT format('UPDATE %%s SET %I = DEFAULT', attname) FROM pg_attribute
                       WHERE attrelid = target::regclass AND attnum = 2))) AS c (command);
SELECT fails(format('DELETE FROM instruction.%I', name), 'IN008')
FROM unnest('{ledger,charges,charge_lines,price_history,audit_log,adjustments,revenue_collections,coupon_redemptions}'::text[]) AS name;
SELECT fails('UPDATE instruction.wallets SET balance_minor = 1', 'IN008');
SELECT fails('DROP EXTENSION instruction CASCADE', 'IN008');
SELECT fails('DROP SCHEMA public CASCADE', 'IN008');

-- The checks that object to a change, which is then undone.
CREATE FUNCTION objections(corruption text, verifier text DEFAULT 'instruction_verify') RETURNS text[] LANGUAGE plpgsql AS $$
DECLARE
    checks text[];
BEGIN
    SET LOCAL session_replication_role = replica;
    SET LOCAL search_path = instruction_private, public;
    EXECUTE corruption;
    EXECUTE format('SELECT ARRAY(SELECT DISTINCT check_name FROM %I() ORDER BY 1)', verifier) INTO checks;
    RAISE SQLSTATE 'UNDO0';
EXCEPTION WHEN SQLSTATE 'UNDO0' THEN
    RETURN checks;
END $$;

CREATE TEMP TABLE corruptions (check_name, corruption) AS VALUES
    ('balanced_entries', $$UPDATE entries SET house = '{"external": -1}' WHERE kind = 'deposit'$$),
    ('entry_kinds', $$UPDATE entries SET kind = 'gift' WHERE kind = 'withdraw'$$),
    ('entry_kinds', $$UPDATE entries SET house = '{"bank": 1000}' WHERE kind = 'withdraw'$$),
    ('running_totals', $$UPDATE entries SET balance_minor = balance_minor + 1 WHERE kind = 'withdraw'$$),
    ('running_totals', $$DELETE FROM entries WHERE kind = 'withdraw'$$),
    ('running_totals', $$UPDATE entries SET promo = NULL WHERE kind = 'credit'$$),
    ('month_totals', $$UPDATE entries SET month_charged_minor = month_charged_minor + 1 WHERE kind = 'refund'$$),
    ('tax_sums', $$UPDATE entries SET tax_sums[3] = tax_sums[3] + 1 WHERE tax_sums IS NOT NULL$$),
    ('tax_sums', $$UPDATE entries SET item_taxes[1] = item_taxes[1] - 1 WHERE item_taxes IS NOT NULL AND kind = 'refund'$$),
    ('tax_shares', $$UPDATE refunds SET tax_shares[1] = 0 WHERE tax_shares IS NOT NULL$$),
    ('exemptions', $$DELETE FROM exemptions$$),
    ('item_balances', $$UPDATE tallies SET amounts[1] = amounts[1] + 1$$),
    ('item_balances', $$DELETE FROM instruction.items WHERE index = 'cash.amount'$$),
    ('clock', $$UPDATE entries SET created_at = created_at + '1 hour'$$),
    ('overdrafts', $$UPDATE entries SET balance_minor = -1 WHERE kind = 'withdraw'$$),
    ('reversals', $$UPDATE reversals SET amount_minor = amount_minor - 1$$),
    ('reversals', $$DELETE FROM write_offs$$),
    ('reversals', $$UPDATE repayments SET covering_minor = covering_minor + 1$$),
    ('debtors', $$DELETE FROM debtors$$),
    ('spending', $$UPDATE entries SET spent[3] = spent[3] + 1 WHERE spent IS NOT NULL$$),
    ('draws', $$UPDATE draws SET amount_minor = amount_minor + 1$$),
    ('voucher_values', $$UPDATE voucher_values SET remaining_minor = remaining_minor + 1 WHERE code = 'C3'$$),
    ('voucher_values', $$UPDATE voucher_values SET value_minor = value_minor + 1, returned_minor = returned_minor + 1$$),
    ('voucher_values', $$UPDATE voucher_values SET draws = 0$$),
    ('voucher_values', $$DELETE FROM voucher_values WHERE code = 'C3'$$),
    ('voucher_values', $$DELETE FROM vouchers WHERE code = 'C3'$$),
    ('voucher_values', $$DELETE FROM agenda WHERE kind = 'value'$$),
    ('feed', $$DELETE FROM feed_starts$$),
    ('feed', $$UPDATE feed_starts SET starts_at = '2999-01-01'$$),
    ('feed', $$UPDATE feed SET id = gen_random_uuid()$$),
    ('usage', $$UPDATE usage SET units = units - 1$$),
    ('usage', $$UPDATE usage SET month = month - 31$$),
    ('usage', $$UPDATE usage SET checkouts = 0$$),
    ('usage', $$INSERT INTO usage SELECT customer_id, item_id, month, units, 0, 0, generation + 1 FROM usage$$),
    ('usage', $$DELETE FROM pending_usage$$),
    ('usage', $$DELETE FROM voids$$),
    ('voucher_values', $$DELETE FROM gift_cards$$),
    ('targets', $$UPDATE voucher_values SET paid_minor = 0 WHERE code = 'BILL'$$),
    ('targets', $$UPDATE voucher_values SET target_minor = 9999, paid_minor = coalesce(paid_minor, 0)$$),
    ('targets', $$DELETE FROM waiting_payments$$),
    ('targets', $$DELETE FROM agenda WHERE kind = 'payment'$$),
    ('targets', $$UPDATE agenda SET amount_minor = 1 WHERE kind = 'payment'$$),
    ('targets', $$UPDATE waiting_payments SET reference = 'by card'$$),
    ('usage', $$UPDATE voids SET id = charge_id$$),
    ('draft', $$UPDATE draft_totals SET tax_minor = 1$$),
    ('draft', $$DELETE FROM draft_totals WHERE customer_id > 0$$),
    ('draft', $$DELETE FROM draft_spans$$),
    ('draft', $$UPDATE draft_spans SET tenant = 'west'$$),
    ('draft', $$UPDATE draft_totals SET tenant = 'west' WHERE customer_id = 0$$),
    ('draft', $$UPDATE draft_totals SET postings = postings + 1$$),
    ('draft', $$CALL instruction_maintain(); DELETE FROM draft_totals WHERE customer_id = -1$$),
    ('draft', $$CALL instruction_maintain(); DELETE FROM draft_owners$$),
    ('draft', $$UPDATE drafts SET read_until = starts_at$$),
    ('accounts', $$UPDATE book_totals SET amount_minor = amount_minor + 1 WHERE account = 'receivables'$$),
    ('seals', $$DELETE FROM entries WHERE reference = 'top-up' AND currency = 'IDR'$$),
    ('seals', $$INSERT INTO entries SELECT (jsonb_populate_record(e, jsonb_build_object('id', gen_random_uuid(), 'customer_id', 999))).*
                FROM entries AS e WHERE kind = 'credit'$$),
    ('seals', $$UPDATE book_totals SET tenant = 'north'$$),
    ('seals', $$UPDATE partner_positions SET due_minor = due_minor + 1$$),
    ('seals', $$DELETE FROM documents$$),
    ('seals', $$UPDATE documents AS d SET seller = '{}', seal = seal_of_document(jsonb_populate_record(d, '{"seller": {}}'))$$),
    ('documents', $$UPDATE documents SET buyer = NULL, buyer_salt = NULL$$),
    ('documents', $$UPDATE book_totals SET tax_minor = 1$$),
    ('seals', $$UPDATE invoice_numbers SET number = number + 10$$),
    ('seals', $$UPDATE periods SET ends_at = ends_at + '1 microsecond'$$),
    ('seals', $$UPDATE bills SET labels = array_fill('Other'::text, ARRAY[cardinality(labels)])$$),
    ('seals', $$UPDATE bills SET unit_costs = prices$$),
    ('seals', $$UPDATE bills SET instructions = instructions || '{"x": 1}'$$),
    ('seals', $$UPDATE sealed_spans SET salt = NULL$$),
    ('seals', $$DELETE FROM periods$$),
    ('seals', $$DELETE FROM sealed_spans WHERE customer_id = 0$$),
    ('entry_owners', $$UPDATE customers SET currency = 'EUR' WHERE user_id = '1'$$),
    ('charges', $$UPDATE bills SET total_minor = total_minor + 1$$),
    ('charges', $$DELETE FROM bills$$),
    ('bill_lines', $$UPDATE bills SET list_prices[1] = 1$$),
    ('refunds', $$DELETE FROM refunds$$),
    ('vouchers', $$UPDATE vouchers SET code = code || 'x'$$),
    ('vouchers', $$UPDATE vouchers SET state = 'r'$$),
    ('holds', $$UPDATE holds SET status = 'released' WHERE status = 'open'$$),
    ('holds', $$UPDATE holds SET bill.total_minor = 1 WHERE (bill).total_minor > 1$$),
    ('attachments', $$DROP TRIGGER instruction_bill ON vouchers_north$$),
    ('adjustments', $$UPDATE adjustments SET amount_minor = 1$$),
    ('collections', $$UPDATE collections SET amount_minor = amount_minor + 1$$),
    ('payee_debts', $$UPDATE payee_debts SET amount_minor = amount_minor + 1$$),
    ('payee_debts', $$UPDATE collected_spans SET upto = upto + '1 ms'$$),
    ('payee_debts', $$DELETE FROM payee_debts WHERE amount_minor < 0$$),
    ('transit', $$DELETE FROM agenda WHERE kind = 'revenue'$$),
    ('transit', $$DELETE FROM entries WHERE kind = 'transfer_in'$$),
    ('remittances', $$UPDATE remittances SET amount_minor = amount_minor + 1$$),
    ('remittances', $$DELETE FROM remittances$$),
    ('deadlines', $$DELETE FROM agenda WHERE kind = 'expiry'$$),
    ('subscriptions', $$UPDATE subscriptions SET next_period = 0$$),
    ('coupons', $$DELETE FROM coupon_uses WHERE code = 'CARD'$$),
    ('coupons', $$UPDATE coupon_uses SET max_uses = 0$$),
    ('coupons', $$INSERT INTO coupon_returns SELECT entry_id, customer_id, coupon_id
     FROM coupon_uses ON CONFLICT DO NOTHING$$),
    ('coupons', $$UPDATE coupon_uses SET ordinal = 9 WHERE code = 'CARD'$$);
SELECT ok(check_name = ANY (objections(corruption)), corruption) FROM corruptions;
SELECT set_eq($$SELECT 'verify_' || check_name FROM corruptions$$,
              $$SELECT relname::text FROM pg_class WHERE relname LIKE 'verify\_%'$$, 'every check is shown to fail');

-- A change to any one column of a closed entry.
SELECT ok('seals' = ANY (objections(format($$
    UPDATE entries AS e SET %1$I = %2$s WHERE id = (SELECT id FROM entries WHERE reference = 'order' AND campaign = 'spring')$$, attname,
    CASE WHEN attname = 'house' THEN $$'{}'$$ WHEN attname = 'details' THEN $$'{}'$$ WHEN typname = 'uuid' THEN 'gen_random_uuid()'
         WHEN typname = 'text' THEN $$'x'$$ WHEN typname = 'int8' THEN format('%I + 1000', attname) WHEN typcategory = 'A' THEN $$'{}'$$
         WHEN typname = 'date' THEN 'current_date' ELSE $$created_at - interval '1 microsecond'$$ END))), 'a seal covers ' || attname)
FROM pg_attribute JOIN pg_type AS t ON t.oid = atttypid WHERE attrelid = 'instruction_private.entries'::regclass AND attnum > 0;

SELECT ok('documents' = ANY (objections(format('UPDATE documents SET %I = %s', attname,
    CASE typname WHEN 'uuid' THEN 'gen_random_uuid()' WHEN 'text' THEN $$'x'$$ WHEN 'bytea' THEN $$'x'$$ WHEN 'jsonb' THEN $$'[]'$$
         WHEN '_text' THEN $$'{x}'$$ WHEN '_date' THEN $$'{}'$$ ELSE format('%I + 1', attname) END))), 'a document''s seal covers ' || attname)
FROM pg_attribute JOIN pg_type AS t ON t.oid = atttypid WHERE attrelid = 'instruction_private.documents'::regclass AND attnum > 0;

SELECT is_empty('SELECT * FROM instruction_verify_recent()', 'the recent checks find a sound ledger sound');
SELECT is(objections(corruption, 'instruction_verify_recent'), expected::text[], corruption) FROM (VALUES
    ($$UPDATE entries SET house = '{"external": 1}' WHERE (kind, reference) = ('withdraw', 'after the close')$$, '{balanced_entries}'),
    ($$UPDATE entries SET balance_minor = balance_minor + 1 WHERE reference = 'still recent'$$, '{accounts,running_totals}'),
    ($$UPDATE tallies SET amounts[1] = amounts[1] + 1$$, '{accounts}'),
    ($$UPDATE entries SET house = '{"external": 1}' WHERE reference = 'out'$$, '{}')) AS t (corruption, expected);
\ir ../helpers/postlude.psql
