-- Debt: paid money below zero. Money that a hold has only set aside is not owed yet.

-- What falls due never adds to a debt, so every wallet in debt is among these.
CREATE OR REPLACE VIEW possible_debtors (customer_id) AS
SELECT customer_id FROM debtors
UNION ALL
SELECT id FROM customers WHERE EXISTS (SELECT FROM debtors WHERE customer_id = 0);

-- As an array, since the planner would count the customers of the second branch above, and so read them all.
CREATE OR REPLACE VIEW instruction.debts WITH (security_barrier) AS
SELECT c.user_id, f.promotional_minor - f.balance_minor AS debt_minor, c.credit_limit_minor, c.currency
FROM readable_customers AS c, funds_now(c.id) AS f
WHERE c.id = ANY (ARRAY(TABLE possible_debtors)) AND f.promotional_minor > f.balance_minor;
COMMENT ON VIEW instruction.debts IS 'The wallets whose paid money is below zero';

CREATE OR REPLACE FUNCTION debt_of(wanted bigint) RETURNS bigint
STABLE SECURITY DEFINER SET search_path = instruction_private, pg_temp
RETURN (SELECT promotional_minor - balance_minor FROM funds_now(wanted));

-- As debt_of, but without what is due and not booked.
CREATE OR REPLACE FUNCTION booked_debt(wanted bigint) RETURNS numeric
LANGUAGE plpgsql STABLE AS $$
DECLARE
    newest entries := newest_entry(wanted);
BEGIN
    RETURN lots_total(newest.promo)::numeric - newest.balance_minor
         + (SELECT coalesce(sum(lots_total(promo)), 0) FROM holds WHERE customer_id = wanted AND status = 'open');
END $$;

-- Each new debt adds a row of its own, so this needs no wallet's lock, and no writer waits for it. One snapshot
-- shows a row and the entries after it. The caller holds the draft's lock.
CREATE OR REPLACE FUNCTION tidy_debtors() RETURNS void
LANGUAGE sql SET jit = off AS $$
    WITH gone AS (
        DELETE FROM debtors AS d
        WHERE booked_debt(customer_id) <= 0
           OR EXISTS (SELECT FROM debtors AS later WHERE later.customer_id = d.customer_id AND later.since > d.since)
        RETURNING customer_id
    )
    INSERT INTO debtors SELECT id, '-infinity' FROM customers
    WHERE EXISTS (SELECT FROM gone WHERE customer_id = 0) AND booked_debt(id) > 0
      AND id NOT IN (SELECT customer_id FROM debtors)
$$;

-- Lists the wallet and raises the event if this entry, its newest, is the one that took it into debt.
CREATE OR REPLACE FUNCTION note_debt(entry_id uuid) RETURNS void
LANGUAGE plpgsql SECURITY DEFINER SET search_path = instruction_private, pg_temp AS $$
DECLARE
    entry entries := (SELECT e FROM entries AS e WHERE e.id = entry_id);
    held_promo lot[] := (SELECT promo FROM holds WHERE id = CASE WHEN entry.held_change_minor < 0
                                                                 THEN entry.reference::uuid END);
    promo_taken bigint := coalesce((entry.details -> 'credit_taken_minor')::bigint,
                                   lots_total(held_promo) - lots_total(entry.promo_change));
    paid_taken bigint := -entry.amount_minor - promo_taken;
BEGIN
    INSERT INTO debtors SELECT entry.customer_id, entry.created_at
    WHERE booked_debt(entry.customer_id) BETWEEN 1 AND paid_taken;
    IF debt_of(entry.customer_id) BETWEEN 1 AND paid_taken THEN
        PERFORM raise_event(entry.customer_id, 'debt', spendable(entry), 0);
    END IF;
END $$;

CREATE OR REPLACE FUNCTION post_write_off(
    wanted bigint, kind text, reference text, request jsonb, amount bigint, reason text,
    left_at timestamptz DEFAULT NULL, is_repayment boolean DEFAULT NULL) RETURNS jsonb
LANGUAGE plpgsql AS $$
DECLARE
    entry_id uuid := new_id();
BEGIN
    INSERT INTO write_offs VALUES (entry_id, wanted, amount, left_at, is_repayment);
    -- Or the defaulter could borrow it all again.
    UPDATE customers SET credit_limit_minor = NULL WHERE id = wanted AND amount > 0 AND credit_limit_minor > 0;
    RETURN post(wanted, kind, coalesce(reference, entry_id::text), request, amount, id => entry_id,
                house => jsonb_build_object('write_offs', -amount), reason => reason);
END $$;

CREATE OR REPLACE FUNCTION @extschema@.instruction_write_off(
    user_id instruction.user_id, reference text, reason text DEFAULT NULL) RETURNS jsonb
LANGUAGE plpgsql SECURITY DEFINER SET search_path = instruction_private, pg_temp AS $$
DECLARE
    customer customers;
    earlier jsonb;
    debt bigint;
BEGIN
    PERFORM lock_tables();
    PERFORM await_payments((get_customer(user_id, 'administer')).id);
    customer := claim(user_id, 'administer');
    earlier := replay(customer.id, 'write_off', reference, jsonb_build_array(reason));
    debt := debt_of(customer.id);
    IF earlier IS NULL AND debt <= 0 THEN
        RAISE 'customer "%" has no debt', customer.user_id USING ERRCODE = 'IN007', HINT = 'See instruction.debts.';
    ELSIF earlier IS NULL AND holds_voucher_value(customer.id) THEN
        -- That money could otherwise be drawn or cancelled once the debt was gone.
        RAISE 'customer "%" still has money in vouchers', customer.user_id USING ERRCODE = 'IN007',
            HINT = 'Cancel them with instruction_cancel_vouchers() first, which repays that much of the debt.';
    END IF;
    RETURN coalesce(earlier,
                    post_write_off(customer.id, 'write_off', reference, jsonb_build_array(reason), debt, reason));
END $$;
CALL describe('instruction_write_off', 'Clears a wallet''s debt as a loss');
