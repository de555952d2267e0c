-- Refunds.

-- A captured hold or a confirmed checkout answers to its own id as well.
CREATE OR REPLACE FUNCTION find_charge(wanted uuid) RETURNS entries
LANGUAGE sql STABLE AS $$
    SELECT * FROM entries
    WHERE id = coalesce((SELECT settled_by FROM holds WHERE id = wanted), wanted)
      AND bill_digest IS NOT NULL
$$;

-- The hold or checkout that a charge settled, or else the charge itself.
CREATE OR REPLACE FUNCTION origin_of(charge entries) RETURNS uuid
IMMUTABLE RETURN CASE WHEN (charge).kind IN ('capture', 'payment') THEN (charge).reference::uuid ELSE (charge).id END;

-- The vouchers' share of what was paid. Counting on from earlier refunds makes the shares sum to the total.
CREATE OR REPLACE FUNCTION voucher_share(charge entries, total bigint, codes text[]) RETURNS bigint
LANGUAGE plpgsql STABLE AS $$
DECLARE
    earlier text[] := ARRAY(SELECT unnest(voucher_codes) FROM refunds WHERE charge_id = charge.id);
    vouchers numeric := cardinality(charge.voucher_codes);
    culprit text;
BEGIN
    IF cardinality(codes) = 0 OR cardinality(codes) <> (SELECT count(DISTINCT code) FROM unnest(codes) AS code) THEN
        RAISE 'voucher_codes must list codes, each once'
            USING ERRCODE = '22023', HINT = 'Leave it out to refund everything.';
    END IF;
    SELECT unnest(codes) COLLATE "C" EXCEPT SELECT unnest(charge.voucher_codes) LIMIT 1 INTO culprit;
    IF FOUND THEN
        RAISE 'voucher "%" is not part of charge %', left(culprit, 80), charge.id
            USING ERRCODE = 'IN003', HINT = 'See instruction.vouchers.';
    END IF;
    SELECT unnest(codes) COLLATE "C" INTERSECT SELECT unnest(earlier) LIMIT 1 INTO culprit;
    IF FOUND THEN
        RAISE 'voucher "%" is already refunded', culprit
            USING ERRCODE = 'IN007', HINT = 'To retry a refund, use its first reference.';
    END IF;
    RETURN div(2 * total::numeric * (cardinality(earlier) + cardinality(codes)) + vouchers, 2 * vouchers)
         - div(2 * total::numeric * cardinality(earlier) + vouchers, 2 * vouchers);
END $$;

-- Leaves the wallet as if the smaller charge had been made: paid money returns first, then
-- the credit that expires last.
CREATE OR REPLACE FUNCTION returned_promo(charge entries, kept_before bigint, kept_after bigint) RETURNS lot[]
LANGUAGE plpgsql STABLE AS $$
DECLARE
    spent lot[] := lots_minus((SELECT promo FROM holds WHERE id = origin_of(charge)), charge.promo_change);
BEGIN
    RETURN lots_minus(take_lots(spent, kept_after), take_lots(spent, kept_before));
END $$;

-- The items' legs: each gives back in proportion to what it still holds of the charge.
CREATE OR REPLACE FUNCTION refund_legs(charge entries, amount bigint) RETURNS bigint[]
LANGUAGE sql STABLE AS $$
    SELECT ARRAY(SELECT -share FROM unnest(split(amount, ARRAY(
        SELECT sum(leg.amount)::bigint
        FROM entries AS e, unnest(e.item_amounts) WITH ORDINALITY AS leg (amount, position)
        WHERE e.id = ANY (charge.id || ARRAY(SELECT id FROM refunds WHERE charge_id = charge.id))
        GROUP BY leg.position ORDER BY leg.position))) AS share)
$$;

-- The tax in those legs. A line keeps tax in proportion to what it keeps, so a whole refund returns it all.
CREATE OR REPLACE FUNCTION refund_taxes(charge entries, legs bigint[]) RETURNS bigint[]
LANGUAGE sql STABLE AS $$
    SELECT array_agg(coalesce(div(2 * line.tax::numeric * (kept.amount + line.leg) + line.price,
                                  nullif(2 * line.price::numeric, 0)), 0) - kept.tax ORDER BY position)
    FROM unnest(charge.item_amounts, charge.item_taxes, legs) WITH ORDINALITY AS line (price, tax, leg, position)
    JOIN (SELECT position, sum(amount) AS amount, sum(tax) AS tax
          FROM entries AS e, unnest(e.item_amounts, e.item_taxes) WITH ORDINALITY AS leg (amount, tax, position)
          WHERE e.id = ANY (charge.id || ARRAY(SELECT id FROM refunds WHERE charge_id = charge.id))
          GROUP BY position) AS kept USING (position)
$$;

CREATE OR REPLACE FUNCTION record_refund(refund refunds, charge entries, is_complete boolean) RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO refunds SELECT refund.*;
    INSERT INTO recent_refunds VALUES (refund.id, true_time(charge.created_at, charge.clock_at));
    PERFORM uncount_spending(charge, refund.amount_minor);
    UPDATE vouchers AS v SET refunded = true
    FROM unnest(CASE WHEN is_complete THEN charge.voucher_codes ELSE refund.voucher_codes END) AS given
    WHERE (v.code, v.customer_id, v.charge_id) = (given, charge.customer_id, charge.id) AND NOT v.refunded;
    INSERT INTO coupon_returns
    SELECT entry_id, customer_id, coupon_id FROM coupon_uses WHERE entry_id = origin_of(charge) AND is_complete
    ON CONFLICT DO NOTHING;
END $$;

CREATE OR REPLACE FUNCTION post_refund(
    charge entries, refund refunds, promo lot[], reference text, request jsonb, details jsonb, reason text)
RETURNS jsonb
LANGUAGE plpgsql AS $$
DECLARE
    withheld bigint := nullif(lots_total(refund.promo_withheld), 0);
    legs bigint[] := refund_legs(charge, refund.amount_minor);
    shown jsonb := details || jsonb_build_object('charge_id', charge.id);
BEGIN
    IF withheld IS NOT NULL THEN
        shown := shown || money_keys('amount', refund.amount_minor, charge.currency)
                       || money_keys('credit_taken', withheld, charge.currency);
    END IF;
    PERFORM recover_write_offs(charge.customer_id, refund.amount_minor - lots_total(promo), charge.created_at);
    RETURN post(charge.customer_id, 'refund', reference, request, refund.amount_minor - coalesce(withheld, 0),
                promo_change => lots_minus(promo, refund.promo_withheld),
                house => CASE WHEN withheld IS NOT NULL THEN jsonb_build_object('promotions', withheld) END,
                item_ids => charge.item_ids, item_amounts => legs,
                item_taxes => CASE WHEN charge.item_taxes IS NOT NULL THEN refund_taxes(charge, legs) END,
                details => shown, reason => reason, id => refund.id);
END $$;

CREATE OR REPLACE FUNCTION refund_anew(
    charge entries, reference text, request jsonb, amount numeric, codes text[], reason text,
    details jsonb DEFAULT '{}') RETURNS jsonb
LANGUAGE plpgsql AS $$
DECLARE
    paid charges := (SELECT c FROM charges AS c WHERE c.id = charge.id);
    kept bigint := paid.total_minor - paid.refunded_minor;
    refund refunds := (new_id(), charge.customer_id, charge.id, kept, codes, NULL);
    vouchers_left bigint;
    promo lot[];
    receipt jsonb;
BEGIN
    IF codes IS NOT NULL THEN
        refund.amount_minor := voucher_share(charge, paid.total_minor, codes);
        SELECT paid.voucher_count - cardinality(codes) - coalesce(sum(cardinality(voucher_codes)), 0)
        INTO vouchers_left FROM refunds WHERE charge_id = charge.id;
    ELSIF amount IS NOT NULL THEN
        refund.amount_minor := to_minor(amount, charge.currency);
    END IF;
    IF refund.amount_minor > kept
       OR (kept = 0 AND codes IS NULL AND EXISTS (SELECT FROM refunds WHERE charge_id = charge.id)) THEN
        RAISE 'charge % has only % % left to refund', charge.id, to_major(kept, charge.currency), charge.currency
            USING ERRCODE = 'IN007', HINT = 'Refunds never sum past the charge.';
    END IF;
    promo := returned_promo(charge, kept, kept - refund.amount_minor);
    refund.promo_withheld := reversed_since(charge, promo);
    receipt := post_refund(charge, refund, promo, reference, request, details, reason);
    -- A free charge is not wholly refunded until its last voucher is.
    PERFORM record_refund(refund, charge,
                          refund.amount_minor = kept AND (paid.total_minor > 0 OR coalesce(vouchers_left, 0) = 0));
    PERFORM expire_returned(charge.customer_id, promo);
    RETURN receipt;
END $$;

CREATE OR REPLACE FUNCTION @extschema@.instruction_refund(
    charge_id uuid, reference text, amount numeric DEFAULT NULL,
    voucher_codes text[] DEFAULT NULL, reason text DEFAULT NULL) RETURNS jsonb
LANGUAGE plpgsql SECURITY DEFINER SET search_path = instruction_private, pg_temp AS $$
DECLARE
    charge entries;
    customer customers;
    request jsonb;
BEGIN
    PERFORM lock_tables();
    charge := find_charge(charge_id);
    customer := claim_owner(charge.customer_id, 'transact', 'charge', charge_id);
    request := jsonb_build_array(charge.id, amount, voucher_codes, reason);
    IF amount IS NOT NULL AND voucher_codes IS NOT NULL THEN
        RAISE 'a refund takes an amount or voucher_codes, not both' USING ERRCODE = '22023', HINT = 'Leave one out.';
    END IF;
    RETURN coalesce(replay(customer.id, 'refund', reference, request),
                    refund_anew(charge, reference, request, amount, voucher_codes, reason));
END $$;
CALL describe('instruction_refund', 'Refunds all that is left of a charge, an amount, or some vouchers');

CREATE OR REPLACE VIEW instruction.refunds WITH (security_barrier) AS
SELECT r.id, r.charge_id, c.user_id, coalesce(e.details ->> 'reference', e.reference) AS reference, r.amount_minor,
       c.currency, r.voucher_codes, e.reason, coalesce(e.actor, e.db_role) AS refunded_by, e.created_at
FROM refunds AS r JOIN entries AS e ON e.id = r.id JOIN readable_customers AS c ON c.id = r.customer_id;
COMMENT ON VIEW instruction.refunds IS 'Every refund';
