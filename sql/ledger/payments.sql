-- Payments into a voucher that has a target. They go to its issuer's wallet: see src/ledger/payment.c.

CREATE OR REPLACE FUNCTION target_status(voucher voucher_values) RETURNS text
RETURN CASE WHEN (voucher).target_minor IS NULL THEN NULL
            WHEN (voucher).paid_minor >= (voucher).target_minor THEN 'paid'
            WHEN (voucher).is_cancelled THEN 'cancelled'
            WHEN (voucher).expires_at <= clock_timestamp() THEN 'expired' ELSE 'open' END;

CREATE OR REPLACE FUNCTION accepts_payments(voucher voucher_values) RETURNS boolean
RETURN target_status(voucher) IS NOT DISTINCT FROM 'open';

CREATE OR REPLACE FUNCTION refuse_payment(issuer_id bigint, wanted text) RETURNS void
LANGUAGE plpgsql SECURITY DEFINER SET search_path = instruction_private, pg_temp AS $$
DECLARE
    issuer customers := (SELECT c FROM customers AS c WHERE id = issuer_id);
    voucher voucher_values := (SELECT v FROM voucher_values AS v WHERE (code, customer_id) = (wanted, issuer.id));
BEGIN
    PERFORM require_issued(issuer, ARRAY[wanted]);
    RAISE 'voucher "%" %', wanted, CASE target_status(voucher)
        WHEN 'open' THEN format('has only %s %s left to pay',
                                to_major(voucher.target_minor - voucher.paid_minor, issuer.currency), issuer.currency)
        WHEN 'paid' THEN 'is paid in full' WHEN 'cancelled' THEN 'is cancelled' WHEN 'expired' THEN 'has expired'
        ELSE 'accepts no payments' END USING ERRCODE = 'IN007', HINT = 'See instruction.voucher_targets.';
END $$;

CREATE OR REPLACE FUNCTION repay_since_issue(issuer_id bigint, entry_id uuid, paid bigint, issue_id uuid) RETURNS bigint
LANGUAGE plpgsql SECURITY DEFINER SET search_path = instruction_private, pg_temp AS $$
BEGIN
    PERFORM lock_tables();
    RETURN repay_write_offs(issuer_id, entry_id, paid, (SELECT created_at FROM entries WHERE id = issue_id));
END $$;

CREATE OR REPLACE FUNCTION @extschema@.instruction_pay_in(
    user_id instruction.user_id, code text, amount numeric, reference text,
    from_user instruction.user_id DEFAULT NULL, meta jsonb DEFAULT NULL) RETURNS jsonb
LANGUAGE c AS 'MODULE_PATHNAME';
CALL describe('instruction_pay_in', 'Pays towards a voucher''s target, from outside or from another wallet');

CREATE OR REPLACE FUNCTION pay_back(
    payer_id bigint, reference uuid, amount bigint, account text, details jsonb, reason text) RETURNS jsonb
LANGUAGE plpgsql AS $$
BEGIN
    PERFORM recover_write_offs(payer_id, amount,
                               (entry_named(payer_id, 'pay_out', details ->> 'reversed_id')).created_at);
    RETURN post(payer_id, 'pay_back', reference::text, NULL, amount, house => jsonb_build_object(account, -amount),
                details => details, reason => reason);
END $$;

-- For a reversal, which has both wallets. The code may have gone to a newer voucher since.
CREATE OR REPLACE FUNCTION undo_payment(payment entries, reversal reversals, reason text) RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
    details jsonb := jsonb_build_object('code', payment.details -> 'code', 'reversed_id', payment.id,
                                        'from_user', (SELECT user_id FROM customers WHERE id = payment.customer_id),
                                        'to_user', payment.details -> 'from_user');
BEGIN
    UPDATE voucher_values SET paid_minor = paid_minor - reversal.amount_minor
    WHERE (code, customer_id) = (payment.details ->> 'code', payment.customer_id)
      AND issue_id = (payment.details ->> 'issue_id')::uuid;
    IF other_side(payment) = 'other_ledgers' THEN
        PERFORM remit_reversal(reversal, 'pay_back', details, reason);
    ELSIF other_side(payment) = 'transit' THEN
        PERFORM pay_back((get_customer(details ->> 'to_user', 'transact')).id, reversal.id, reversal.amount_minor,
                         'transit', details, reason);
    END IF;
END $$;

CREATE OR REPLACE VIEW instruction.voucher_targets WITH (security_barrier) AS
SELECT c.user_id, v.code, v.target_minor, v.paid_minor, target_status(v) AS status, c.currency
FROM voucher_values AS v JOIN readable_customers AS c ON c.id = v.customer_id WHERE v.target_minor IS NOT NULL;
COMMENT ON VIEW instruction.voucher_targets IS 'The vouchers that accept payments: open, paid, cancelled or expired';
