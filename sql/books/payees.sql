-- Who owes a refund. If a collection paid for the charge, its payee does, and otherwise the item's
-- pending revenue simply shrinks. The next collection works that out for each refund that it sees,
-- so refunds and collections never wait for each other. Until then, readers work it out too.

CREATE OR REPLACE FUNCTION unseen_xids() RETURNS bigint[]
LANGUAGE c STABLE AS 'MODULE_PATHNAME', 'instruction_unseen_xids';

-- The payee of the first collection that saw a charge. One that was made earlier but committed later
-- is told by its transaction id. A restore gives rows new ids, and the times alone then decide.
CREATE OR REPLACE FUNCTION payee_of(item integer, charged_at timestamptz, charge_xid xid) RETURNS bigint
LANGUAGE sql STABLE AS $$
    SELECT customer_id FROM collections AS k
    WHERE item_id = item AND created_at > charged_at
      AND (unseen_xids[1] = k.xmin::text::bigint AND charge_xid::text::bigint = ANY (unseen_xids[2:])) IS NOT TRUE
    ORDER BY created_at LIMIT 1
$$;

CREATE OR REPLACE FUNCTION new_payee_debts() RETURNS SETOF payee_debts
LANGUAGE sql STABLE AS $$
    SELECT recent.id, leg.item_id, payee, -leg.amount
    FROM recent_refunds AS recent JOIN refunds AS r USING (id)
    JOIN entries AS refund ON refund.id = r.id JOIN entries AS charge ON charge.id = r.charge_id,
         unnest(refund.item_ids, refund.item_amounts) AS leg (item_id, amount),
         payee_of(leg.item_id, recent.charged_at, charge.xmin) AS payee
    WHERE recent.charged_at < (SELECT created_at FROM collections ORDER BY id DESC LIMIT 1)
      AND leg.amount <> 0 AND payee IS NOT NULL
$$;

CREATE OR REPLACE FUNCTION owed_by_payees() RETURNS TABLE (item_id integer, customer_id bigint, owed_minor bigint)
LANGUAGE plpgsql STABLE ROWS 5 SECURITY DEFINER SET search_path = instruction_private, pg_temp SET jit = off AS $$
BEGIN
    RETURN QUERY
    SELECT d.item_id, d.customer_id, sum(d.amount_minor)::bigint
    FROM (TABLE payee_debts UNION ALL SELECT * FROM new_payee_debts()) AS d
    GROUP BY 1, 2 HAVING sum(d.amount_minor) <> 0;
END $$;
