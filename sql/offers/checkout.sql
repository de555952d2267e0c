-- Checkout: paying a quote from the wallet as far as it goes, and the rest elsewhere.

CREATE OR REPLACE FUNCTION checkout_json(id uuid, status text, credit_used bigint, due bigint, currency text)
RETURNS jsonb
STABLE RETURN jsonb_build_object('checkout_id', id, 'status', status)
    || money_keys('credit_used', credit_used, currency) || money_keys('due', due, currency);

CREATE OR REPLACE FUNCTION checkout_status(hold_status text) RETURNS text
IMMUTABLE RETURN CASE hold_status WHEN 'open' THEN 'pending' WHEN 'captured' THEN 'completed'
                                  WHEN 'released' THEN 'cancelled' ELSE hold_status END;

-- Uses the quote up, and returns the hold that would wait for its payment, as yet with no amount.
CREATE OR REPLACE FUNCTION pending_checkout(quote quotes) RETURNS holds
LANGUAGE plpgsql AS $$
DECLARE
    hold holds;
BEGIN
    hold.id := new_id();
    hold.usage_month := CASE WHEN is_metered(quote.bill) THEN usage_month() END;
    quote := pay_quote(quote.customer_id, quote.id, quote.subject, hold.id, hold.usage_month);
    hold.customer_id := quote.customer_id;
    hold.expires_at := from_now((settings()).checkout_valid_for);
    hold.coupon_id := quote.coupon_id;
    hold.bill := quote.bill;
    hold.package := quote.package;
    hold.discount_minor := quote.discount_minor;
    RETURN hold;
END $$;

CREATE OR REPLACE FUNCTION check_out_payload(
    quote quotes, reference text, request jsonb, use_credit boolean, codes text[]) RETURNS jsonb
LANGUAGE plpgsql AS $$
DECLARE
    hold holds := pending_checkout(quote);
    bill bills := hold.bill;
    due bigint;
BEGIN
    PERFORM checked_codes(codes, bill.voucher_count);
    hold.amount_minor := CASE WHEN use_credit
        THEN least(bill.total_minor, greatest(spendable(newest_entry(hold.customer_id)), 0)) ELSE 0 END;
    due := bill.total_minor - hold.amount_minor;
    IF due = 0 THEN
        RETURN post(hold.customer_id, 'checkout', reference, request, -bill.total_minor, bill => bill, id => hold.id,
                    promo_change => spend_promo(hold.customer_id, bill.total_minor), voucher_codes => codes,
                    usage_month => hold.usage_month,
                    details => checkout_json(hold.id, 'completed', bill.total_minor, 0, bill.currency));
    END IF;
    PERFORM add_pending_usage(hold) WHERE hold.usage_month IS NOT NULL;
    RETURN open_hold(hold, 'checkout', reference, request,
                     bill_json(bill) || money_keys('amount', bill.total_minor, bill.currency)
                     || checkout_json(hold.id, 'pending', hold.amount_minor, due, bill.currency), codes);
END $$;

CREATE OR REPLACE FUNCTION confirm_checkout(hold holds) RETURNS jsonb
LANGUAGE plpgsql AS $$
DECLARE
    entry_id uuid := new_id();
    opened holds_now := (SELECT h FROM holds_now AS h WHERE h.id = hold.id);
    currency text := coalesce((hold.bill).currency, (hold.package).currency);
    details jsonb := checkout_json(hold.id, 'completed', hold.amount_minor, 0, currency)
        || money_keys('paid', opened.total_minor - hold.amount_minor, currency)
        || jsonb_build_object('reference', opened.reference);
BEGIN
    IF hold.package IS NOT DISTINCT FROM NULL THEN
        RETURN close_hold(hold, 'payment', '[]', hold.amount_minor, hold.bill, details);
    END IF;
    PERFORM end_hold(hold.id, 'captured', entry_id);
    RETURN deliver_package(hold.customer_id, hold.package, hold.discount_minor, hold.id::text, '[]', entry_id, details);
END $$;

-- The wallet pays no part of a package: that would turn promotional credit into paid money, or earn
-- the bonus again and again with the same money.
CREATE OR REPLACE FUNCTION check_out_package(quote quotes, reference text, request jsonb, codes text[]) RETURNS jsonb
LANGUAGE plpgsql AS $$
DECLARE
    due bigint := (quote.package).price_minor - quote.discount_minor;
    hold holds;
    receipt jsonb;
BEGIN
    IF codes IS NOT NULL THEN
        RAISE 'quote % is for a package, which has no vouchers', quote.id
            USING ERRCODE = '22023', HINT = 'Leave voucher_codes out.';
    END IF;
    hold := pending_checkout(quote);
    hold.amount_minor := 0;
    PERFORM require_package_allowed(quote.customer_id, quote.package);
    receipt := open_hold(hold, 'checkout', reference, request,
                         package_json(quote.package, quote.discount_minor) || money_keys('amount', due, quote.currency)
                         || checkout_json(hold.id, 'pending', 0, due, quote.currency));
    PERFORM confirm_checkout(hold) WHERE due = 0;
    RETURN receipt;
END $$;

-- A stored receipt says `pending` for good, and its `due` could be taken a second time.
CREATE OR REPLACE FUNCTION as_it_stands(receipt jsonb) RETURNS jsonb
LANGUAGE plpgsql AS $$
DECLARE
    latest text := (SELECT checkout_status(status) FROM holds_now WHERE id = (receipt ->> 'id')::uuid);
BEGIN
    IF latest <> 'pending' THEN
        RETURN receipt || jsonb_build_object('status', latest) || money_keys('due', 0, receipt ->> 'currency');
    END IF;
    RETURN receipt;
END $$;

CREATE OR REPLACE FUNCTION check_out(wanted uuid, reference text, use_credit boolean, codes text[]) RETURNS jsonb
LANGUAGE plpgsql AS $$
DECLARE
    customer customers;
    quote quotes;
    request jsonb := jsonb_build_array(wanted, required(use_credit, 'use_credit')) || coalesce(to_jsonb(codes), '[]');
BEGIN
    PERFORM lock_tables();
    customer := claim_owner(coalesce((SELECT customer_id FROM quotes WHERE id = wanted),
                                     (SELECT customer_id FROM quote_uses WHERE quote_id = wanted)),
                            'transact', 'quote', wanted);
    SELECT * INTO quote FROM quotes WHERE id = wanted;
    quote.id := wanted;                 -- so that one which has been pruned is refused by name
    quote.customer_id := customer.id;
    RETURN as_it_stands(coalesce(
        replay(customer.id, 'checkout', reference, request),
        CASE WHEN (quote.package).id IS NULL THEN check_out_payload(quote, reference, request, use_credit, codes)
             ELSE check_out_package(quote, reference, request, codes) END));
END $$;

CREATE OR REPLACE FUNCTION @extschema@.instruction_checkout(
    quote_id uuid, reference text, use_credit boolean DEFAULT true, voucher_codes text[] DEFAULT NULL) RETURNS jsonb
LANGUAGE plpgsql SECURITY DEFINER SET search_path = instruction_private, pg_temp AS $$
BEGIN
    RETURN check_out(quote_id, reference, use_credit, checked_codes(voucher_codes));
END $$;
CALL describe('instruction_checkout', 'Pays a quote from the wallet as far as it goes');

-- A checkout that the wallet covered in full has no hold. Any other answers to its payment's id too.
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
    RETURN claim_hold(coalesce((SELECT (details ->> 'checkout_id')::uuid FROM entries
                                WHERE id = wanted AND kind IN ('payment', 'package')), wanted), 'checkout');
END $$;

CREATE OR REPLACE FUNCTION @extschema@.instruction_confirm_payment(id uuid) RETURNS jsonb
LANGUAGE plpgsql SECURITY DEFINER SET search_path = instruction_private, pg_temp AS $$
DECLARE
    hold holds := claim_pending_checkout(id);
BEGIN
    -- Before the deadline is read: once that passes, others count this coupon use as free.
    PERFORM lock_coupon(hold.coupon_id, hold.customer_id);
    RETURN coalesce(replay_settlement(hold,
                                      CASE WHEN (hold.package).id IS NULL THEN 'payment' ELSE 'package' END, '[]'),
                    confirm_checkout(hold));
END $$;
CALL describe('instruction_confirm_payment', 'Completes a pending checkout, once the host has taken the rest');

CREATE OR REPLACE FUNCTION @extschema@.instruction_cancel_payment(id uuid) RETURNS jsonb
LANGUAGE plpgsql SECURITY DEFINER SET search_path = instruction_private, pg_temp AS $$
BEGIN
    RETURN release_hold(claim_pending_checkout(id), jsonb_build_object('checkout_id', id, 'status', 'cancelled'));
END $$;
CALL describe('instruction_cancel_payment', 'Gives back a pending checkout''s credit and coupon use');

CREATE OR REPLACE VIEW instruction.checkouts WITH (security_barrier) AS
WITH h AS NOT MATERIALIZED (TABLE hold_states)
SELECT e.id, e.user_id, e.reference, h.total_minor, h.amount_minor AS credit_used_minor,
       h.total_minor - h.amount_minor AS due_minor, e.currency, checkout_status(h.status) AS status, h.charge_id,
       h.expires_at, e.created_at
FROM readable_entries AS e LEFT JOIN h ON h.id = e.id WHERE e.kind = 'checkout' AND h.total_minor IS NOT NULL;
COMMENT ON VIEW instruction.checkouts
IS 'Checkouts that needed an outside payment: pending, completed, cancelled or expired';
