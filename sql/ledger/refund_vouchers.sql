-- Refunding vouchers by their codes. Each charge gets a refund of its own. An entry that moves
-- nothing follows them, and holds the call's reference and its receipt.

CREATE OR REPLACE FUNCTION charges_of_codes(owner bigint, wanted text[])
RETURNS TABLE (charge_id uuid, codes text[])
LANGUAGE plpgsql STABLE AS $$
DECLARE
    culprit text;
BEGIN
    SELECT given INTO culprit FROM unnest(wanted) AS given
    WHERE NOT EXISTS (SELECT FROM vouchers AS v JOIN entries AS e ON e.id = v.charge_id
                      WHERE (v.code, v.customer_id) = (given, owner) AND e.bill_digest IS NOT NULL) LIMIT 1;
    IF FOUND THEN
        RAISE 'voucher "%" is not billed to this customer', culprit USING ERRCODE = 'IN003',
            HINT = 'See instruction.vouchers. A deferred table bills at commit, or at SET CONSTRAINTS ALL IMMEDIATE.';
    END IF;
    SELECT code INTO culprit FROM vouchers WHERE code = ANY (wanted) AND customer_id = owner AND refunded LIMIT 1;
    IF FOUND THEN
        RAISE 'voucher "%" is already refunded', culprit
            USING ERRCODE = 'IN007', HINT = 'To retry a refund, use its first reference.';
    END IF;
    RETURN QUERY SELECT v.charge_id, array_agg(v.code ORDER BY v.code) COLLATE "default" FROM vouchers AS v
                 WHERE v.code = ANY (wanted) AND v.customer_id = owner GROUP BY v.charge_id ORDER BY v.charge_id;
END $$;

CREATE OR REPLACE FUNCTION refund_codes(customer customers, codes text[], reference text, request jsonb, reason text)
RETURNS jsonb
LANGUAGE plpgsql AS $$
DECLARE
    entry_id uuid := new_id();
    parts jsonb[] := '{}'::jsonb[];
    total bigint := 0;
    paid record;
    receipt jsonb;
BEGIN
    FOR paid IN SELECT * FROM charges_of_codes(customer.id, codes) LOOP
        receipt := refund_part(paid.charge_id, paid.codes, entry_id || ':' || cardinality(parts), reference, reason);
        total := total + (receipt -> 'amount_minor')::bigint;
        parts := array_append(parts, jsonb_build_object('id', receipt -> 'id', 'charge_id', paid.charge_id)
                                     || money_keys('amount', (receipt -> 'amount_minor')::bigint, customer.currency));
    END LOOP;
    RETURN post(customer.id, 'voucher_refund', reference, request, id => entry_id, reason => reason,
                details => money_keys('amount', total, customer.currency)
                    || jsonb_build_object('kind', 'refund', 'refunds', parts));
END $$;

CREATE OR REPLACE FUNCTION empty_refund(customer customers, reference text) RETURNS jsonb
LANGUAGE sql AS $$
    SELECT jsonb_build_object('id', NULL, 'kind', 'refund', 'user_id', customer.user_id, 'reference', reference,
                              'currency', customer.currency, 'created_at', utc(clock_timestamp()), 'replayed', false,
                              'refunds', '[]'::jsonb)
        || money_keys('amount', 0, customer.currency)
        || money_keys('balance', (funds_now(customer.id)).available_minor, customer.currency)
$$;

CREATE OR REPLACE FUNCTION @extschema@.instruction_refund_vouchers(
    user_id instruction.user_id, voucher_codes text[], reference text, reason text DEFAULT NULL) RETURNS jsonb
LANGUAGE plpgsql SECURITY DEFINER SET search_path = instruction_private, pg_temp AS $$
DECLARE
    customer customers := claim(user_id, 'transact');
    -- Sorted, since a list that a query made may come in another order on a retry.
    codes text[] := ARRAY(SELECT code FROM unnest(checked_codes(voucher_codes)) AS code ORDER BY code COLLATE "C");
    request jsonb := jsonb_build_array(codes, reason);
    earlier jsonb := replay(customer.id, 'voucher_refund', reference, request);
BEGIN
    IF earlier IS NOT NULL THEN
        RETURN earlier;
    ELSIF cardinality(codes) = 0 THEN
        RETURN empty_refund(customer, reference);
    ELSIF cardinality(codes) > (SELECT count(DISTINCT code) FROM unnest(codes) AS code) THEN
        RAISE 'voucher_codes repeats a code' USING ERRCODE = '22023', HINT = 'Pass each code once.';
    END IF;
    RETURN refund_codes(customer, codes, reference, request, reason);
END $$;
CALL describe('instruction_refund_vouchers', 'Refunds some vouchers, whichever charges they were in');
