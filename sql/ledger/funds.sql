-- What a wallet holds now: its newest entry, plus waiting payments and whatever the clock has made due.
-- Readers add the due entries and settle() books them, both from due_entries(). C books the payments first.

CREATE OR REPLACE FUNCTION newest_entry(wanted bigint) RETURNS entries
LANGUAGE plpgsql STABLE AS $$
DECLARE
    newest entries;
BEGIN
    SELECT created_at, clock_at, balance_minor, held_minor, promo
    INTO newest.created_at, newest.clock_at, newest.balance_minor, newest.held_minor, newest.promo
    FROM entries WHERE customer_id = wanted ORDER BY created_at DESC LIMIT 1;
    IF NOT FOUND THEN
        newest.created_at := '-infinity';
        newest.balance_minor := 0;
        newest.held_minor := 0;
    END IF;
    RETURN newest;
END $$;

CREATE OR REPLACE FUNCTION lots_total(lots lot[], expiring_by timestamptz DEFAULT 'infinity') RETURNS bigint
LANGUAGE c IMMUTABLE PARALLEL SAFE AS 'MODULE_PATHNAME', 'instruction_lots_total';

-- The paid money that no hold has set aside.
CREATE OR REPLACE FUNCTION paid_money(entry entries) RETURNS bigint
IMMUTABLE RETURN (entry).balance_minor - (entry).held_minor - lots_total((entry).promo);

-- One list minus another, soonest first and without empty lots.
CREATE OR REPLACE FUNCTION lots_minus(lots lot[], taken lot[]) RETURNS lot[]
LANGUAGE plpgsql IMMUTABLE AS $$
BEGIN
    RETURN (SELECT array_agg((expires_at, amount)::lot ORDER BY expires_at)
            FROM (SELECT expires_at, sum(amount) AS amount
                  FROM (SELECT * FROM unnest(lots) UNION ALL SELECT expires_at, -amount FROM unnest(taken)) AS signed
                  GROUP BY expires_at) AS net
            WHERE amount <> 0);
END $$;

-- Counted from the start each time, so 31 January leads to 28 February and then 31 March.
CREATE OR REPLACE FUNCTION plan_period_start(subscription subscriptions, period integer) RETURNS timestamptz
IMMUTABLE RETURN (((subscription).starts_at AT TIME ZONE (subscription).time_zone) + period * interval '1 month')
                 AT TIME ZONE (subscription).time_zone;

-- The first period that starts after a moment.
CREATE OR REPLACE FUNCTION plan_period_after(subscription subscriptions, moment timestamptz) RETURNS integer
LANGUAGE plpgsql IMMUTABLE AS $$
DECLARE
    period integer := subscription.next_period;
BEGIN
    WHILE plan_period_start(subscription, period) <= moment LOOP
        period := period + 1;
    END LOOP;
    RETURN period;
END $$;

-- A grant that is booked late still gets the terms of its own time.
CREATE OR REPLACE FUNCTION plan_at(wanted text, moment timestamptz) RETURNS instruction.plans
LANGUAGE sql STABLE AS $$
    SELECT jsonb_populate_record(p, (
        SELECT a.old_row FROM audit AS a
        WHERE a.subject = 'plans' AND a.key = wanted AND a.changed_at > moment ORDER BY a.changed_at LIMIT 1))
    FROM instruction.plans AS p WHERE p.code = wanted
$$;

CREATE OR REPLACE FUNCTION due_grants(subscription subscriptions, until timestamptz) RETURNS SETOF due_entry
LANGUAGE sql STABLE AS $$
    SELECT starts_at, 3, 'subscription', subscription.id || ':' || period, NULL::uuid, plan.credit_minor, 0::bigint,
           ARRAY[(CASE WHEN plan.rollover THEN 'infinity' ELSE plan_period_start(subscription, period + 1) END,
                  plan.credit_minor)::lot], 'promotions'
    FROM generate_series(subscription.next_period, plan_period_after(subscription, until) - 1) AS period,
         plan_period_start(subscription, period) AS starts_at,
         plan_at(subscription.plan, greatest(starts_at, subscription.created_at)) AS plan
    WHERE starts_at < subscription.ends_at AND plan.credit_minor > 0
$$;

CREATE OR REPLACE FUNCTION due_entries(wanted bigint, until timestamptz) RETURNS SETOF due_entry
LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN QUERY
    WITH due AS (
        SELECT * FROM agenda WHERE customer_id = wanted AND due_at <= until
    ), offered AS (
        SELECT due.due_at, 1 AS rank, 'release' AS kind, h.id::text AS reference, NULL::uuid AS id,
               0::bigint AS amount, -h.amount_minor AS held, h.promo, NULL AS house
        FROM due JOIN holds AS h ON h.id = due.source_id WHERE due.kind = 'hold'
        UNION ALL
        SELECT due.due_at, 1, 'revenue', c.id::text, c.transfer_id, c.amount_minor, 0, NULL, 'transit'
        FROM due JOIN collections AS c ON c.id = due.source_id WHERE due.kind = 'revenue'
        UNION ALL
        SELECT g.* FROM due JOIN subscriptions AS s ON (s.customer_id, s.id) = (wanted, due.source_id),
                        due_grants(s, until) AS g
        WHERE due.kind = 'plan'
        UNION ALL
        SELECT * FROM due_returns(wanted, until) WHERE EXISTS (SELECT FROM due WHERE due.kind = 'value')
    ), arrivals AS (
        -- Booking must never fail, or the wallet would be stuck. Where a bigint would overflow,
        -- revenue and value keep waiting, and a grant is forgone.
        SELECT due_at, rank, kind, reference, id, amount, held, promo, house
        FROM (SELECT *, sum(amount) OVER (ORDER BY due_at, reference) AS running FROM offered) AS o
        WHERE amount = 0 OR running + (newest_entry(wanted)).balance_minor <= 9223372036854775807
    ), expiries AS (
        -- Credit that a hold gives back after its expiry goes at once.
        SELECT greatest(l.expires_at, source.due_at) AS due_at, l.expires_at, -sum(l.amount)::bigint AS amount
        FROM (SELECT due_at, promo FROM arrivals UNION ALL SELECT NULL, (newest_entry(wanted)).promo) AS source,
             unnest(source.promo) AS l
        WHERE l.expires_at <= until GROUP BY 1, 2
    )
    SELECT * FROM arrivals
    UNION ALL
    SELECT due_at, 2, 'expiry', NULL, NULL, amount, 0, ARRAY[(expires_at, amount)::lot], 'promotions' FROM expiries
    ORDER BY 1, 2, 4, 6;
END $$;

-- When a due entry is dated, after the wallet's newest. The ledger arrives at the same time.
CREATE OR REPLACE FUNCTION booking_time(due_at timestamptz, newest_at timestamptz) RETURNS timestamptz
STABLE RETURN greatest(due_at, closed_until(), newest_at + interval '1 microsecond');

-- The same before and after it is booked, so that a page of history can end on it. A version 8 uuid.
CREATE OR REPLACE FUNCTION due_entry_id(wanted bigint, booked_at timestamptz) RETURNS uuid
STABLE RETURN overlay(overlay(digest(jsonb_build_array(wanted, utc(booked_at)))::text PLACING '8' FROM 15)
                      PLACING '8' FROM 20)::uuid;

CREATE OR REPLACE FUNCTION house_leg(due due_entry) RETURNS jsonb
STABLE RETURN CASE WHEN (due).house_account IS NOT NULL
                   THEN jsonb_build_object((due).house_account, -(due).amount_minor) END;

-- In the order of their booking. Where a bigint would overflow they keep waiting: see src/ledger/waiting.c.
CREATE OR REPLACE FUNCTION due_payments(wanted bigint, balance bigint) RETURNS SETOF waiting_payments
LANGUAGE plpgsql STABLE SET jit = off SET enable_seqscan = off AS $$
BEGIN
    RETURN QUERY
    SELECT p.* FROM (SELECT source_id, sum(amount_minor) OVER (ORDER BY source_id) AS running FROM agenda
                     WHERE customer_id = wanted AND due_at <= '2000-01-01 UTC' AND kind = 'payment') AS a,
                    LATERAL (SELECT * FROM waiting_payments WHERE id = a.source_id OFFSET 0) AS p
    WHERE a.running + balance <= 9223372036854775807 ORDER BY a.source_id;
END $$;

CREATE OR REPLACE FUNCTION payment_entry(payment waiting_payments, previous entries) RETURNS entries
LANGUAGE plpgsql STABLE AS $$
DECLARE
    entry entries := previous;
BEGIN
    entry.id := payment.id;
    entry.kind := 'pay_in';
    entry.reference := payment.reference;
    entry.created_at := booking_time(payment.created_at, previous.created_at);
    entry.clock_at := CASE WHEN entry.created_at > greatest(payment.created_at, clock_timestamp())
                           THEN payment.created_at END;
    entry.amount_minor := payment.amount_minor;
    entry.balance_minor := previous.balance_minor + payment.amount_minor;
    entry.held_change_minor := 0;
    entry.house := jsonb_build_object('external', -payment.amount_minor);
    entry.details := payment.details;
    entry.reason := payment.reason;
    RETURN entry;
END $$;

-- Waiting payments and due entries, with the times and running totals that booking will give them.
CREATE OR REPLACE FUNCTION unbooked_entries(wanted bigint) RETURNS SETOF entries
LANGUAGE plpgsql STABLE AS $$
DECLARE
    until timestamptz := clock_timestamp();
    entry entries;
    payment waiting_payments;
    due due_entry;
BEGIN
    IF NOT EXISTS (SELECT FROM agenda WHERE customer_id = wanted AND due_at <= until) THEN
        RETURN;
    END IF;
    entry := newest_entry(wanted);
    entry.customer_id := wanted;
    entry.currency := (SELECT currency FROM customers WHERE id = wanted);
    FOR payment IN SELECT * FROM due_payments(wanted, entry.balance_minor) LOOP
        entry := payment_entry(payment, entry);
        RETURN NEXT entry;
    END LOOP;
    entry.reason := NULL;
    FOR due IN SELECT * FROM due_entries(wanted, until) LOOP
        EXIT WHEN entry.balance_minor::numeric + due.amount_minor > 9223372036854775807;  -- with those payments
        entry.kind := due.kind;
        entry.reference := due.reference;
        entry.created_at := booking_time(due.due_at, entry.created_at);
        entry.id := coalesce(due.id, due_entry_id(wanted, entry.created_at));
        entry.clock_at := CASE WHEN entry.created_at > until THEN greatest(due.due_at, closed_until()) END;
        entry.amount_minor := due.amount_minor;
        entry.balance_minor := entry.balance_minor + due.amount_minor;
        entry.held_minor := entry.held_minor + due.held_change_minor;
        entry.held_change_minor := due.held_change_minor;
        entry.promo_change := due.promo_change;
        entry.house := house_leg(due);
        entry.promo := lots_minus(entry.promo || due.promo_change, NULL);
        entry.details := jsonb_build_object('effective_at', utc(due.due_at));
        RETURN NEXT entry;
    END LOOP;
END $$;

CREATE OR REPLACE FUNCTION funds_now(
    wanted bigint, OUT balance_minor bigint, OUT held_minor bigint, OUT available_minor bigint,
    OUT promotional_minor bigint)
LANGUAGE plpgsql STABLE SECURITY DEFINER SET search_path = instruction_private, pg_temp AS $$
DECLARE
    newest entries;
    until timestamptz := clock_timestamp();
BEGIN
    SELECT * INTO newest FROM unbooked_entries(wanted) AS u ORDER BY u.created_at DESC LIMIT 1;
    IF NOT FOUND THEN
        newest := newest_entry(wanted);
    END IF;
    balance_minor := newest.balance_minor;
    held_minor := newest.held_minor;
    available_minor := balance_minor - held_minor;
    promotional_minor := lots_total(newest.promo);
    IF held_minor > 0 THEN
        promotional_minor := promotional_minor + (
            SELECT coalesce(sum(lots_total(h.promo)), 0) FROM holds AS h
            WHERE h.customer_id = wanted AND h.status = 'open' AND h.expires_at > until);
    END IF;
END $$;

-- By the index, since one huge transaction can leave the table as mostly empty pages.
CREATE OR REPLACE FUNCTION item_balances() RETURNS TABLE (item_id integer, balance_minor numeric)
LANGUAGE plpgsql STABLE ROWS 50 SECURITY DEFINER SET search_path = instruction_private, pg_temp
SET enable_seqscan = off SET enable_bitmapscan = off SET jit = off AS $$
BEGIN
    RETURN QUERY
    SELECT leg.item_id, sum(leg.amount)
    FROM tallies AS t, unnest(t.item_ids, t.amounts) AS leg (item_id, amount)
    WHERE t.backend >= 0 GROUP BY leg.item_id;
END $$;
