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

CREATE OR REPLACE FUNCTION require_empty(customer customers) RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
    funds record := funds_now(customer.id);
    left_over text := CASE
        WHEN EXISTS (SELECT FROM holds WHERE customer_id = customer.id AND status = 'open')
            THEN 'an open hold or checkout'
        WHEN funds.balance_minor <> 0 OR funds.promotional_minor <> 0 THEN 'money, credit or debt in its wallet'
        WHEN holds_voucher_value(customer.id) THEN 'money in vouchers' END;
BEGIN
    IF left_over IS NOT NULL THEN
        RAISE 'customer "%" still has %', customer.user_id, left_over USING ERRCODE = 'IN007',
            HINT = 'Release its holds and cancel its vouchers. Then withdraw, adjust or write off the balance.';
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
    SELECT reference::uuid FROM own WHERE kind IN ('draw_in', 'transfer_back')
    UNION
    SELECT e.id FROM others JOIN entries AS e ON e.customer_id = others.id
    WHERE customer.user_id IN (e.details ->> 'from_user', e.details ->> 'to_user')
    UNION
    SELECT id FROM collections WHERE customer_id = customer.id
$$;

-- A request's digest could be guessed against. Only the customer's own go, so that others' retries hold.
CREATE OR REPLACE FUNCTION erase_entries(customer customers, pseudonym text) RETURNS void
LANGUAGE sql AS $$
    WITH edited AS (
        UPDATE entries AS e
        SET details = renamed(details - '{meta,charges}'::text[], customer.user_id, pseudonym), reason = NULL,
            actor = unless_personal(actor, customer),
            request = CASE WHEN customer_id IS DISTINCT FROM customer.id THEN request END
        WHERE id IN (SELECT personal_entries(customer))
        RETURNING coalesce(customer_id, 0) AS wallet, true_time(created_at, clock_at) AS at
    )
    UPDATE sealed_spans AS s SET salt = NULL
    WHERE (customer_id, period_id) IN (SELECT wallet, p.id FROM edited
                                       JOIN periods AS p ON edited.at >= p.starts_at AND edited.at < p.ends_at)
$$;

-- A null would make a bill look like a plain amount's.
CREATE OR REPLACE FUNCTION erase_payloads(wanted bigint) RETURNS void
LANGUAGE sql AS $$
    UPDATE bills SET instructions = '{}' WHERE customer_id = wanted AND instructions <> '{}';
    UPDATE holds SET bill.instructions = '{}' WHERE customer_id = wanted AND (bill).instructions <> '{}';
    DELETE FROM quotes WHERE customer_id = wanted;
    UPDATE collections SET notes = NULL WHERE customer_id = wanted AND notes IS NOT NULL
$$;

-- Whoever registers the id next must inherit neither its revenue nor its readers.
CREATE OR REPLACE FUNCTION rename_customer(customer customers, pseudonym text) RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
    IF EXISTS (SELECT FROM all_items WHERE revenue_destination = customer.user_id)
       OR (settings()).revenue_user = customer.user_id THEN
        RAISE WARNING 'revenue still goes to the erased customer, now "%"', pseudonym
            USING HINT = 'Give its items another destination.';
    END IF;
    UPDATE customers SET user_id = pseudonym, name = NULL, email = NULL WHERE id = customer.id;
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

CREATE OR REPLACE FUNCTION @extschema@.instruction_erase(user_id instruction.user_id) RETURNS jsonb
LANGUAGE plpgsql SECURITY DEFINER SET search_path = instruction_private, pg_temp SET jit = off
SET instruction_private.erasing = on AS $$
DECLARE
    pseudonym text := 'erased:' || gen_random_uuid();
    customer customers;
BEGIN
    PERFORM lock_catalog(), require_read_committed('erasing a customer');
    LOCK TABLE sealed_spans IN ROW EXCLUSIVE MODE;
    customer := claim(user_id, 'administer');
    IF is_system_user(customer.user_id) THEN
        RAISE 'user_id "%" is reserved for revenue', user_id USING ERRCODE = '22023', HINT = 'It is not a person.';
    ELSIF hold_closed_until() IS NULL THEN
        RAISE 'the books are being closed' USING ERRCODE = 'IN007', HINT = 'Retry when that has finished.';
    END IF;
    PERFORM require_empty(customer);
    PERFORM end_subscriptions(customer.id, clock_timestamp());
    PERFORM schedule_next_grants(customer.id);
    PERFORM erase_entries(customer, pseudonym), erase_payloads(customer.id);
    PERFORM rename_customer(customer, pseudonym);
    PERFORM erase_audit_rows(customer, pseudonym);  -- last, since renaming writes some
    RETURN jsonb_build_object('user_id', pseudonym);
END $$;
CALL describe('instruction_erase', 'Replaces an empty customer''s id with a pseudonym, and removes its personal data');
