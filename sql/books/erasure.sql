-- Erasing a customer: a pseudonym takes the place of its id, and all that is personal goes.

-- The keys of a receipt or an audit row that can name a customer.
CREATE OR REPLACE FUNCTION renamed(document jsonb, old_id text, pseudonym text) RETURNS jsonb
LANGUAGE sql STABLE STRICT AS $$
    SELECT document || coalesce(jsonb_object_agg(key, pseudonym), '{}')
    FROM unnest('{user_id,from_user,to_user,revenue_destination,revenue_user,usage_destination}'::text[]) AS key
    WHERE document ->> key = old_id
$$;

-- An app may label what a customer does itself with that customer's id, name or email.
CREATE OR REPLACE FUNCTION unless_personal(actor text, customer customers) RETURNS text
IMMUTABLE RETURN CASE WHEN actor IN ((customer).user_id, (customer).name, (customer).email) THEN NULL ELSE actor END;

CREATE OR REPLACE FUNCTION salted(key uuid, salt uuid) RETURNS uuid
STABLE STRICT RETURN digest(jsonb_build_array(key, salt));

CREATE OR REPLACE FUNCTION require_empty(customer customers) RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
    funds record := funds_now(customer.id);
    left_over text := CASE
        WHEN EXISTS (SELECT FROM holds WHERE customer_id = customer.id AND status = 'open')
            THEN 'an open hold or checkout'
        WHEN funds.balance_minor <> 0 OR funds.promotional_minor <> 0 THEN 'money, credit or debt in its wallet'
        WHEN holds_voucher_value(customer.id) THEN 'money in vouchers'
        WHEN EXISTS (SELECT FROM voucher_values AS v WHERE customer_id = customer.id AND accepts_payments(v))
            THEN 'a voucher that accepts payments'
        WHEN EXISTS (SELECT FROM owed_by_payees() WHERE customer_id = customer.id) THEN 'refunded revenue to repay'
        WHEN EXISTS (SELECT id::text FROM adjustments WHERE customer_id = customer.id AND needs_approval
                     EXCEPT SELECT reference FROM entries
                     WHERE customer_id = customer.id AND kind IN ('approval', 'rejection')) THEN 'a pending adjustment'
        WHEN EXISTS (SELECT FROM remittances WHERE customer_id = customer.id AND status = 'pending')
            THEN 'money on its way to another ledger'
        WHEN customer.frozen THEN 'a frozen wallet' END;
BEGIN
    IF left_over IS NOT NULL THEN
        RAISE 'customer "%" still has %', customer.user_id, left_over USING ERRCODE = 'IN007',
            HINT = 'Settle that first: release, cancel, collect or unfreeze, and then withdraw, adjust or write off.';
    END IF;
END $$;

-- Its own entries, and the other sides of its transfers, draws and collections.
CREATE OR REPLACE FUNCTION personal_entries(customer customers) RETURNS SETOF uuid
LANGUAGE sql STABLE AS $$
    WITH own AS (
        SELECT id, kind, reference, details FROM entries WHERE customer_id = customer.id
        UNION ALL
        SELECT e.id, e.kind, e.reference, e.details FROM draws AS d JOIN entries AS e USING (id)
        WHERE d.customer_id = customer.id
    ), others AS (
        SELECT DISTINCT c.id FROM own
        JOIN customers AS c ON c.user_id IN (own.details ->> 'from_user', own.details ->> 'to_user')
    )
    SELECT id FROM own
    UNION
    SELECT reference::uuid FROM own WHERE kind IN ('draw_in', 'transfer_back', 'pay_back')
    UNION
    SELECT (details ->> 'draw_id')::uuid FROM own WHERE kind = 'redeem'
    UNION
    SELECT e.id FROM others JOIN entries AS e ON e.customer_id = others.id
    WHERE customer.user_id IN (e.details ->> 'from_user', e.details ->> 'to_user')
    UNION
    SELECT id FROM collections WHERE customer_id = customer.id
$$;

-- The sealed stretches whose notes an erasure changes.
CREATE OR REPLACE FUNCTION spans_with(entry_ids uuid[]) RETURNS TABLE (customer_id bigint, period_id integer)
LANGUAGE sql STABLE AS $$
    SELECT DISTINCT coalesce(e.customer_id, 0), p.id
    FROM entries AS e, true_time(e.created_at, e.clock_at) AS at
    JOIN periods AS p ON at >= p.starts_at AND at < p.ends_at
    WHERE e.id = ANY (entry_ids)
$$;

CREATE OR REPLACE FUNCTION personal_spans(customer customers) RETURNS TABLE (customer_id bigint, period_id integer)
LANGUAGE sql STABLE AS $$
    SELECT * FROM spans_with(ARRAY(SELECT personal_entries(customer)))
$$;

-- The digest of a request or a bill could be guessed against. Only the customer's own requests go, so that
-- others' retries hold.
CREATE OR REPLACE FUNCTION erase_entries(customer customers, pseudonym text, salt uuid) RETURNS void
LANGUAGE sql AS $$
    UPDATE sealed_spans SET salt = NULL WHERE (customer_id, period_id) IN (SELECT * FROM personal_spans(customer));
    UPDATE entries
    SET details = renamed(details - '{meta,charges}'::text[], customer.user_id, pseudonym), reason = NULL,
        actor = unless_personal(actor, customer), bill_digest = salted(bill_digest, salt),
        request = CASE WHEN customer_id IS DISTINCT FROM customer.id THEN request END
    WHERE id IN (SELECT personal_entries(customer))
$$;

-- Null instructions are a plain amount's, so a payload becomes {}.
CREATE OR REPLACE FUNCTION erase_payloads(customer customers, salt uuid) RETURNS void
LANGUAGE sql AS $$
    UPDATE bills SET digest = salted(digest, salt),
                     instructions = CASE WHEN instructions IS NOT NULL THEN '{}'::jsonb END
    WHERE customer_id = customer.id;
    UPDATE holds SET bill.instructions = '{}' WHERE customer_id = customer.id AND (bill).instructions <> '{}';
    DELETE FROM quotes WHERE customer_id = customer.id;
    DELETE FROM coupon_checks WHERE customer_id = customer.id;
    UPDATE waivers SET user_id = NULL, instructions = NULL WHERE user_id = customer.user_id;
    UPDATE collections SET notes = NULL, actor = unless_personal(actor, customer) WHERE customer_id = customer.id
$$;

-- Whoever registers the id next must inherit neither its revenue nor its readers. Rows of attached tables
-- no longer name the customer, so their vouchers are ownerless.
CREATE OR REPLACE FUNCTION rename_customer(customer customers, pseudonym text) RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
    IF EXISTS (SELECT FROM all_items WHERE revenue_destination = customer.user_id)
       OR (settings()).revenue_user = customer.user_id THEN
        PERFORM require_unbound('administer');
        RAISE WARNING 'revenue still goes to the erased customer, now "%"', pseudonym
            USING HINT = 'Give its items another destination.';
    END IF;
    UPDATE customers SET user_id = pseudonym, name = NULL, email = NULL WHERE id = customer.id;
    UPDATE vouchers SET state = 'o' WHERE customer_id = customer.id AND state = 'b';
    UPDATE invoice_numbers SET name = NULL WHERE customer_id = customer.id;
    UPDATE remittances SET party = pseudonym WHERE (customer_id, party) = (customer.id, customer.user_id);  -- sweeps
    UPDATE instruction.coupons SET user_id = pseudonym WHERE user_id = customer.user_id;
    UPDATE grants SET user_id = pseudonym WHERE user_id = customer.user_id;
    UPDATE instruction.items SET revenue_destination = pseudonym WHERE revenue_destination = customer.user_id;
    UPDATE instruction.currencies SET usage_destination = pseudonym WHERE usage_destination = customer.user_id;
    UPDATE instruction.settings SET revenue_user = pseudonym WHERE revenue_user = customer.user_id;
END $$;

CREATE OR REPLACE FUNCTION erase_audit_rows(customer customers, pseudonym text) RETURNS void
LANGUAGE sql AS $$
    UPDATE audit SET key = CASE subject WHEN 'customers' THEN pseudonym ELSE key END,
        old_row = renamed(old_row, customer.user_id, pseudonym),
        new_row = renamed(new_row, customer.user_id, pseudonym),
        reason = CASE WHEN customer_id IS DISTINCT FROM customer.id THEN reason END,
        actor = unless_personal(actor, customer)
    WHERE customer_id = customer.id OR renamed(old_row, customer.user_id, pseudonym) <> old_row
       OR renamed(new_row, customer.user_id, pseudonym) <> new_row;
    INSERT INTO audit (subject, key, customer_id, actor, reason)
    VALUES ('erasures', pseudonym, customer.id, unless_personal(current_actor(), customer), NULL)
$$;

CREATE OR REPLACE FUNCTION require_no_close() RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
    IF hold_closed_until() IS NULL THEN
        RAISE 'the books are being closed' USING ERRCODE = 'IN007', HINT = 'Retry when that has finished.';
    END IF;
END $$;

-- Also waits for the calls that name a customer without locking its wallet: see await_payments and pin_customer.
CREATE OR REPLACE FUNCTION claim_for_erasure(wanted text) RETURNS customers
LANGUAGE plpgsql AS $$
DECLARE
    wanted_id bigint := (get_customer(wanted, 'administer')).id;
    customer customers;
BEGIN
    PERFORM await_payments(wanted_id);
    PERFORM FROM customers WHERE id = wanted_id FOR UPDATE;
    customer := claim(wanted, 'administer');
    PERFORM serialize('collection'), serialize('grants');
    PERFORM claim(wanted, 'administer');  -- again, for what those have paid it or taken from the caller
    RETURN customer;
END $$;

CREATE OR REPLACE FUNCTION begin_erasing() RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
    PERFORM lock_catalog(), require_read_committed('erasing a customer');
    LOCK TABLE sealed_spans, invoice_numbers, billing_details, exemptions, remittances IN ROW EXCLUSIVE MODE;
END $$;

CREATE OR REPLACE FUNCTION erase_as(customer customers, pseudonym text) RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
    salt uuid := gen_random_uuid();
BEGIN
    PERFORM end_subscriptions(customer.id, clock_timestamp());
    PERFORM schedule_next_grants(customer.id);
    PERFORM erase_entries(customer, pseudonym, salt), erase_payloads(customer, salt);
    PERFORM set_exemption(customer.id, NULL);
    PERFORM forget_billing_details(ARRAY[customer.id]), rename_customer(customer, pseudonym);
    PERFORM erase_audit_rows(customer, pseudonym);  -- last, since renaming writes some
END $$;

CREATE OR REPLACE FUNCTION @extschema@.instruction_erase(user_id instruction.user_id) RETURNS jsonb
LANGUAGE plpgsql SECURITY DEFINER SET search_path = instruction_private, pg_temp SET jit = off
SET instruction_private.erasing = on AS $$
DECLARE
    pseudonym text := 'erased:' || gen_random_uuid();
    customer customers;
BEGIN
    PERFORM begin_erasing();
    customer := claim_for_erasure(user_id);
    IF is_system_user(customer.user_id) THEN
        RAISE 'user_id "%" is reserved for revenue', user_id USING ERRCODE = '22023', HINT = 'It is not a person.';
    ELSIF EXISTS (SELECT FROM stand_ins WHERE customer_id = customer.id) THEN
        RAISE 'customer "%" lives on another ledger', user_id USING ERRCODE = 'IN007', HINT = 'Erase it there.';
    END IF;
    PERFORM require_no_close(), require_empty(customer), remit_erasure(customer), erase_as(customer, pseudonym);
    RETURN jsonb_build_object('user_id', pseudonym);
END $$;
CALL describe('instruction_erase', 'Replaces an empty customer''s id with a pseudonym, and removes its personal data');
