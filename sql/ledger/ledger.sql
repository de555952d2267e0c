-- The way into the ledger for every PL/pgSQL call: claim the wallet, then post.

-- Checks access, locks the wallet until commit, and books what is due. `will_post` spares an update. It promises that
-- a caller which changes anything posts an entry there or updates the row: see src/ledger/wallet_lock.c.
CREATE OR REPLACE FUNCTION claim(user_id text, ability text, will_post boolean DEFAULT false) RETURNS customers
LANGUAGE c AS 'MODULE_PATHNAME', 'instruction_claim';

-- Appends a balanced entry and returns its receipt, or returns the receipt of the same call
-- made before. `request` holds the arguments that a retry must repeat; its digest is stored.
-- Refuses an overdraft. A bill supplies the items' legs. Voucher codes are billed with a bill, and
-- only reserved without one. See src/ledger/post.c.
CREATE OR REPLACE FUNCTION post(
    customer_id bigint, kind text, reference text, request jsonb,
    amount bigint DEFAULT NULL, held_change bigint DEFAULT NULL, promo_change lot[] DEFAULT NULL,
    house jsonb DEFAULT NULL, item_ids integer[] DEFAULT NULL, item_amounts bigint[] DEFAULT NULL,
    details jsonb DEFAULT NULL, reason text DEFAULT NULL, id uuid DEFAULT NULL,
    created_at timestamptz DEFAULT NULL, currency text DEFAULT NULL, voucher_codes text[] DEFAULT NULL,
    bill bills DEFAULT NULL, usage_month date DEFAULT NULL) RETURNS jsonb
LANGUAGE c AS 'MODULE_PATHNAME', 'instruction_post';

-- The earlier receipt or null, for calls that have checks or writes of their own before they post.
CREATE OR REPLACE FUNCTION replay(customer_id bigint, kind text, reference text, request jsonb) RETURNS jsonb
LANGUAGE c AS 'MODULE_PATHNAME', 'instruction_replay';

-- For calls that name a charge, hold or the like. One out of the caller's reach looks unknown.
CREATE OR REPLACE FUNCTION claim_owner(
    owner_id bigint, ability text, what text, id uuid, will_post boolean DEFAULT false) RETURNS customers
LANGUAGE c AS 'MODULE_PATHNAME', 'instruction_claim_owner';

-- Call it before the claim, which then books every payment. Later ones queue for the wallet until commit.
CREATE OR REPLACE FUNCTION await_payments(issuer_id bigint) RETURNS void
LANGUAGE c STRICT AS 'MODULE_PATHNAME', 'instruction_await_payments';

-- The change that pays an amount from promotional credit, as far as that goes.
CREATE OR REPLACE FUNCTION spend_promo(customer_id bigint, amount bigint) RETURNS lot[]
LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN take_lots((newest_entry(customer_id)).promo, amount);
END $$;

CREATE OR REPLACE FUNCTION schedule_expiries(wanted bigint, lots lot[]) RETURNS void
LANGUAGE sql AS $$
    INSERT INTO agenda (customer_id, due_at, kind)
    SELECT wanted, expires_at, 'expiry' FROM unnest(lots) WHERE isfinite(expires_at)
    ON CONFLICT DO NOTHING
$$;

-- The change that adds promotional credit.
CREATE OR REPLACE FUNCTION new_promo(customer_id bigint, amount bigint, expires_at timestamptz) RETURNS lot[]
LANGUAGE plpgsql AS $$
DECLARE
    max_lots CONSTANT integer := 1000;
    change lot[] := ARRAY[(coalesce(expires_at, 'infinity'), amount)::lot];
BEGIN
    IF cardinality((newest_entry(customer_id)).promo) >= max_lots AND isfinite(expires_at) THEN
        RAISE 'a wallet can hold promotional credit with at most % expiry times', max_lots
            USING ERRCODE = '54000', HINT = 'Grants that expire together count as one: use dates.';
    END IF;
    PERFORM schedule_expiries(customer_id, change);
    RETURN change;
END $$;

CREATE OR REPLACE FUNCTION feed_event(tenant text, kind text, id uuid) RETURNS void
LANGUAGE c AS 'MODULE_PATHNAME', 'instruction_feed_event';

-- Any role can LISTEN, so the notification only says where to look.
CREATE OR REPLACE FUNCTION raise_event(wanted bigint, event_kind text, spendable bigint, threshold bigint) RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
    event_id uuid := new_id();
BEGIN
    INSERT INTO events (id, customer_id, kind, balance_minor, threshold_minor)
    VALUES (event_id, wanted, event_kind, spendable, threshold);
    PERFORM feed_event(tenant, event_kind, event_id) FROM customers WHERE id = wanted;
    PERFORM pg_notify('instruction_events', jsonb_build_object('id', event_id, 'kind', event_kind)::text);
END $$;

CREATE OR REPLACE FUNCTION raise_alert(wanted bigint, spendable bigint) RETURNS void
LANGUAGE plpgsql SECURITY DEFINER SET search_path = instruction_private, pg_temp AS $$
BEGIN
    PERFORM raise_event(id, 'low_balance', spendable, alert_below_minor) FROM customers WHERE id = wanted;
END $$;

CREATE OR REPLACE FUNCTION spendable(entry entries) RETURNS bigint
LANGUAGE plpgsql IMMUTABLE AS $$
BEGIN
    RETURN entry.balance_minor - entry.held_minor
         - lots_total(entry.promo, true_time(entry.created_at, entry.clock_at));
END $$;

CREATE OR REPLACE FUNCTION mark_ended(hold_id uuid, outcome text, entry_id uuid) RETURNS holds
LANGUAGE c STRICT AS 'MODULE_PATHNAME', 'instruction_mark_ended';

-- Ends a hold, and returns the voucher codes that it had reserved.
CREATE OR REPLACE FUNCTION end_hold(wanted uuid, outcome text, entry_id uuid) RETURNS text[]
LANGUAGE plpgsql AS $$
DECLARE
    hold holds := mark_ended(wanted, outcome, entry_id);
    codes text[];
BEGIN
    IF hold.bill IS DISTINCT FROM NULL THEN
        SELECT voucher_codes INTO codes FROM entries WHERE id = wanted;
        UPDATE vouchers SET state = 'f'
        WHERE code = ANY (codes) AND (customer_id, charge_id) = (hold.customer_id, wanted);
        DELETE FROM pending_usage WHERE (customer_id, hold_id) = (hold.customer_id, wanted);
    END IF;
    RETURN codes;
END $$;

CREATE OR REPLACE FUNCTION book(wanted bigint, due due_entry, not_before timestamptz) RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
    entry_id uuid := coalesce(due.id, due_entry_id(wanted, booking_time(greatest(due.due_at, not_before),
                                                                        (newest_entry(wanted)).created_at)));
BEGIN
    IF due.kind = 'value_return' THEN
        due.amount_minor := take_returns(wanted, due.due_at);
        IF due.amount_minor = 0 THEN
            RETURN;
        END IF;
    END IF;
    PERFORM post(wanted, due.kind, coalesce(due.reference, entry_id::text), NULL, due.amount_minor,
                 due.held_change_minor, due.promo_change, id => entry_id,
                 created_at => greatest(due.due_at, not_before), house => house_leg(due),
                 details => jsonb_build_object('effective_at', utc(due.due_at)));
    IF due.kind = 'release' THEN
        PERFORM end_hold(due.reference::uuid, 'expired', entry_id);
    ELSIF due.kind = 'revenue' THEN
        -- One by one: a collection adds these without the wallet's lock.
        DELETE FROM agenda
        WHERE (customer_id, due_at, kind, source_id) = (wanted, due.due_at, 'revenue', due.reference::uuid);
    END IF;
END $$;

CREATE OR REPLACE FUNCTION schedule_next_grants(wanted bigint) RETURNS void
LANGUAGE sql AS $$
    DELETE FROM agenda WHERE customer_id = wanted AND kind = 'plan';
    INSERT INTO agenda
    SELECT wanted, plan_period_start(s, s.next_period), 'plan', s.id FROM subscriptions AS s
    WHERE s.customer_id = wanted AND plan_period_start(s, s.next_period) < s.ends_at
$$;

-- Books what is due. The caller holds the wallet.
CREATE OR REPLACE FUNCTION settle(wanted bigint, not_before timestamptz DEFAULT NULL) RETURNS void
LANGUAGE plpgsql SECURITY DEFINER SET search_path = instruction_private, pg_temp AS $$
DECLARE
    until timestamptz := clock_timestamp();
    before bigint := spendable(newest_entry(wanted));
    after entries;
    due due_entry;
BEGIN
    FOR due IN SELECT * FROM due_entries(wanted, until) LOOP
        PERFORM book(wanted, due, not_before);
    END LOOP;
    after := newest_entry(wanted);
    UPDATE subscriptions AS s SET next_period = plan_period_after(s, least(until, s.ends_at - interval '1 microsecond'))
    FROM agenda AS a
    WHERE (a.customer_id, a.kind) = (wanted, 'plan') AND a.due_at <= until
        AND (s.customer_id, s.id) = (wanted, a.source_id);
    IF FOUND THEN
        PERFORM schedule_next_grants(wanted), schedule_expiries(wanted, after.promo);
    END IF;
    DELETE FROM agenda WHERE customer_id = wanted AND due_at <= until AND kind IN ('expiry', 'hold');
    PERFORM schedule_next_return(wanted, until);
    -- Judged once, so that last month's credit giving way to this month's is no alarm.
    PERFORM raise_alert(wanted, spendable(after)) FROM customers
    WHERE id = wanted AND alert_below_minor > 0 AND before >= alert_below_minor
      AND spendable(after) < alert_below_minor;
END $$;

-- After credit returns to a wallet: what has expired meanwhile goes at once.
CREATE OR REPLACE FUNCTION expire_returned(customer_id bigint, returned lot[]) RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
    IF lots_total(returned, clock_timestamp()) > 0 THEN
        PERFORM settle(customer_id);
    END IF;
END $$;
