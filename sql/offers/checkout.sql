-- Checkout: paying a quote from the wallet as far as it goes, and the rest elsewhere.

CREATE OR REPLACE FUNCTION checkout_json(id uuid, status text, credit_used bigint, due bigint, currency text)
RETURNS jsonb
STABLE RETURN jsonb_build_object('checkout_id', id, 'status', status)
    || money_keys('credit_used', credit_used, currency) || money_keys('due', due, currency);

CREATE OR REPLACE FUNCTION check_out_anew(
    customer customers, quote_id uuid, reference text, request jsonb, use_credit boolean, codes text[])
RETURNS jsonb
LANGUAGE plpgsql AS $$
DECLARE
    hold holds;
    bill bills;
    due bigint;
BEGIN
    hold.id := new_id();
    bill := pay_payload_quote(customer.id, quote_id,
                              (SELECT q.subject FROM quotes AS q
                               WHERE q.id = quote_id AND q.bill IS DISTINCT FROM NULL), hold.id);
    PERFORM checked_codes(codes, bill.voucher_count);
    hold.amount_minor := CASE WHEN use_credit THEN least(bill.total_minor, spendable(newest_entry(customer.id)))
        ELSE 0 END;
    due := bill.total_minor - hold.amount_minor;
    IF due = 0 THEN
        RETURN post(customer.id, 'checkout', reference, request, -bill.total_minor, bill => bill, id => hold.id,
                    promo_change => spend_promo(customer.id, bill.total_minor), voucher_codes => codes,
                    details => checkout_json(hold.id, 'completed', bill.total_minor, 0, bill.currency));
    END IF;
    hold.customer_id := customer.id;
    hold.expires_at := from_now((settings()).checkout_valid_for);
    hold.bill := bill;
    hold.coupon_id := (SELECT coupon_id FROM coupon_uses WHERE entry_id = hold.id);
    RETURN open_hold(hold, 'checkout', reference, request,
                     bill_json(bill) || money_keys('amount', bill.total_minor, bill.currency)
                     || checkout_json(hold.id, 'pending', hold.amount_minor, due, bill.currency), codes);
END $$;

CREATE OR REPLACE FUNCTION check_out(wanted uuid, reference text, use_credit boolean, codes text[]) RETURNS jsonb
LANGUAGE plpgsql AS $$
DECLARE
    customer customers;
    request jsonb := jsonb_build_array(wanted, required(use_credit, 'use_credit')) || coalesce(to_jsonb(codes), '[]');
BEGIN
    PERFORM lock_tables();
    customer := claim_owner(coalesce((SELECT customer_id FROM quotes WHERE id = wanted),
                                     (SELECT customer_id FROM quote_uses WHERE quote_id = wanted)),
                            'transact', 'quote', wanted);
    RETURN coalesce(replay(customer.id, 'checkout', reference, request),
                    check_out_anew(customer, wanted, reference, request, use_credit, codes));
END $$;

CREATE OR REPLACE FUNCTION @extschema@.instruction_checkout(
    quote_id uuid, reference text, use_credit boolean DEFAULT true, voucher_codes text[] DEFAULT NULL) RETURNS jsonb
LANGUAGE plpgsql SECURITY DEFINER SET search_path = instruction_private, pg_temp AS $$
BEGIN
    RETURN check_out(quote_id, reference, use_credit, checked_codes(voucher_codes));
END $$;
CALL describe('instruction_checkout', 'Pays a quote from the wallet as far as it goes');

-- A checkout that the wallet covered in full has no hold.
CREATE OR REPLACE FUNCTION claim_pending_checkout(wanted uuid) RETURNS holds
LANGUAGE plpgsql AS $$
BEGIN
    PERFORM lock_tables();
    IF EXISTS (SELECT FROM entries AS e JOIN customers AS c ON c.id = e.customer_id
               WHERE e.id = wanted AND e.kind = 'checkout' AND e.bill_digest IS NOT NULL
                 AND reaches('transact', c.user_id, c.tenant)) THEN
        RAISE 'checkout % is already completed', wanted
            USING ERRCODE = 'IN007', HINT = 'To undo it, call instruction_refund().';
    END IF;
    RETURN claim_hold(wanted, true);
END $$;

CREATE OR REPLACE FUNCTION @extschema@.instruction_confirm_payment(id uuid) RETURNS jsonb
LANGUAGE plpgsql SECURITY DEFINER SET search_path = instruction_private, pg_temp AS $$
DECLARE
    hold holds := claim_pending_checkout(id);
    bill bills := hold.bill;
BEGIN
    -- Before the deadline is read: once that passes, others count this coupon use as free.
    PERFORM lock_coupon(hold.coupon_id, hold.customer_id);
    RETURN coalesce(replay_settlement(hold, 'payment', '[]'),
                    close_hold(hold, 'payment', '[]', hold.amount_minor, bill,
                               checkout_json(hold.id, 'completed', hold.amount_minor, 0, bill.currency)
                               || money_keys('paid', bill.total_minor - hold.amount_minor, bill.currency)));
END $$;
CALL describe('instruction_confirm_payment', 'Completes a pending checkout, once the host has taken the rest');

CREATE OR REPLACE FUNCTION @extschema@.instruction_cancel_payment(id uuid) RETURNS jsonb
LANGUAGE plpgsql SECURITY DEFINER SET search_path = instruction_private, pg_temp AS $$
BEGIN
    RETURN release_hold(claim_pending_checkout(id), jsonb_build_object('checkout_id', id, 'status', 'cancelled'));
END $$;
CALL describe('instruction_cancel_payment', 'Gives back a pending checkout''s credit and coupon use');

CREATE OR REPLACE VIEW instruction.checkouts WITH (security_barrier) AS
SELECT h.id, c.user_id, h.reference, h.total_minor, h.amount_minor AS credit_used_minor,
       h.total_minor - h.amount_minor AS due_minor, c.currency,
       CASE h.status WHEN 'open' THEN 'pending' WHEN 'captured' THEN 'completed' WHEN 'released' THEN 'cancelled'
           ELSE h.status END AS status,
       h.charge_id, h.expires_at, h.created_at
FROM holds_now AS h JOIN readable_customers AS c ON c.id = h.customer_id WHERE h.total_minor IS NOT NULL;
COMMENT ON VIEW instruction.checkouts
IS 'Checkouts that needed an outside payment: pending, completed, cancelled or expired';
