-- Subscribing to plans. funds.sql works out the grants.

CREATE OR REPLACE FUNCTION guard_plan() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path = instruction_private, pg_temp AS $$
BEGIN
    IF NEW.code IS DISTINCT FROM OLD.code AND EXISTS (SELECT FROM subscriptions WHERE plan = OLD.code) THEN
        RAISE 'plan "%" has been subscribed to', OLD.code USING ERRCODE = 'IN007', HINT = 'Set active = false instead.';
    ELSIF NEW.code IS DISTINCT FROM OLD.code AND EXISTS (SELECT FROM instruction.usage_tiers WHERE plan = OLD.code) THEN
        RAISE 'plan "%" has usage tiers', OLD.code USING ERRCODE = 'IN007', HINT = 'Delete them first.';
    END IF;
    RETURN NULL;
END $$;

CREATE OR REPLACE TRIGGER tidy BEFORE INSERT OR UPDATE OF code ON instruction.plans
FOR EACH ROW EXECUTE FUNCTION tidy_code();
CREATE OR REPLACE TRIGGER one_spelling AFTER INSERT OR UPDATE OF code ON instruction.plans
FOR EACH ROW EXECUTE FUNCTION refuse_twin('code_key', 'code');
CREATE OR REPLACE TRIGGER default_currency BEFORE INSERT OR UPDATE OF currency ON instruction.plans
FOR EACH ROW EXECUTE FUNCTION tidy_currency();
CREATE OR REPLACE TRIGGER guard AFTER UPDATE OR DELETE ON instruction.plans FOR EACH ROW EXECUTE FUNCTION guard_plan();

CREATE OR REPLACE FUNCTION get_plan(wanted text, wanted_currency text) RETURNS instruction.plans
LANGUAGE plpgsql AS $$
DECLARE
    plan instruction.plans;
BEGIN
    SELECT * INTO plan FROM instruction.plans
    WHERE code_key(code) = code_key(checked_key(wanted, 'plan')) AND active
    ORDER BY code <> wanted LIMIT 1 FOR KEY SHARE;
    IF NOT FOUND THEN
        RAISE 'unknown plan "%"', wanted USING ERRCODE = 'IN003', HINT = 'See the active rows of instruction.plans.';
    END IF;
    PERFORM require_same_currency(plan.currency, wanted_currency, format('plan "%s"', plan.code));
    RETURN plan;
END $$;

CREATE OR REPLACE FUNCTION end_subscriptions(wanted bigint, moment timestamptz, spared uuid DEFAULT NULL)
RETURNS boolean
LANGUAGE plpgsql AS $$
BEGIN
    UPDATE subscriptions SET ends_at = greatest(starts_at, moment)
    WHERE customer_id = wanted AND ends_at > greatest(starts_at, moment) AND id IS DISTINCT FROM spared;
    RETURN FOUND;
END $$;

-- When the plan's grants to a customer are used up, if its subscriptions end at `cutoff`. Each grant
-- lasts a month after the one before it, so starts that overlap a little cannot add up to a gain.
CREATE OR REPLACE FUNCTION granted_until(wanted bigint, wanted_plan text, cutoff timestamptz) RETURNS timestamptz
LANGUAGE plpgsql STABLE AS $$
DECLARE
    covered timestamptz;
    earlier subscriptions;
    periods integer;
BEGIN
    FOR earlier IN SELECT * FROM subscriptions AS s WHERE s.customer_id = wanted AND s.plan = wanted_plan
                   ORDER BY plan_period_start(s, s.skipped_periods)
    LOOP
        periods := plan_period_after(earlier, least(earlier.ends_at, cutoff) - interval '1 microsecond');
        CONTINUE WHEN periods = earlier.skipped_periods;
        covered := to_timestamp(
            extract(epoch FROM greatest(covered, plan_period_start(earlier, earlier.skipped_periods)))
            + extract(epoch FROM plan_period_start(earlier, periods))
            - extract(epoch FROM plan_period_start(earlier, earlier.skipped_periods)));
    END LOOP;
    RETURN covered;
END $$;

-- One that is running, or ended within a period that it granted, unless a newer one has taken over.
CREATE OR REPLACE FUNCTION resumable_subscription(wanted bigint, wanted_plan text, given_start timestamptz)
RETURNS subscriptions
LANGUAGE sql AS $$
    SELECT s.* FROM subscriptions AS s, clock_timestamp() AS clock
    WHERE s.customer_id = wanted AND s.plan = wanted_plan AND s.ends_at > s.starts_at
      AND coalesce(s.starts_at = given_start, s.starts_at <= clock)
      AND (s.ends_at > clock OR plan_period_start(s, s.next_period) > clock)
      AND NOT EXISTS (SELECT FROM subscriptions AS newer
                      WHERE (newer.customer_id, newer.plan) = (wanted, wanted_plan) AND newer.id > s.id
                        AND newer.next_period > newer.skipped_periods)
    ORDER BY s.id DESC LIMIT 1
$$;

-- Subscribing again neither restarts a running subscription nor grants a period twice.
CREATE OR REPLACE FUNCTION start_subscription(wanted bigint, wanted_plan text, given_start timestamptz)
RETURNS subscriptions
LANGUAGE plpgsql AS $$
DECLARE
    subscription subscriptions := resumable_subscription(wanted, wanted_plan, given_start);
    starts timestamptz := coalesce(given_start, clock_timestamp());
    covered timestamptz;
BEGIN
    IF subscription.id IS NOT NULL THEN
        UPDATE subscriptions SET ends_at = 'infinity' WHERE (customer_id, id) = (wanted, subscription.id);
        RETURN subscription;
    END IF;
    covered := granted_until(wanted, wanted_plan, greatest(starts, clock_timestamp()));
    INSERT INTO subscriptions (customer_id, starts_at, plan, time_zone)
    VALUES (wanted, starts, wanted_plan, (settings()).time_zone) RETURNING * INTO subscription;
    -- A period counts as granted when most of it is.
    UPDATE subscriptions SET (next_period, skipped_periods) = (skipped, skipped)
    FROM plan_period_after(subscription, covered - interval '360 hours') AS skipped
    WHERE (customer_id, id) = (wanted, subscription.id);
    RETURN subscription;
END $$;

CREATE OR REPLACE FUNCTION @extschema@.instruction_subscribe(
    user_id instruction.user_id, plan text, starts_at instruction.moment DEFAULT NULL) RETURNS jsonb
LANGUAGE plpgsql SECURITY DEFINER SET search_path = instruction_private, pg_temp AS $$
DECLARE
    customer customers := claim(user_id, 'transact');
    chosen instruction.plans := get_plan(plan, customer.currency);
    given_start timestamptz := to_instant(starts_at, 'starts_at');
    subscription subscriptions;
BEGIN
    IF given_start NOT BETWEEN now() - interval '20 years' AND now() + interval '20 years' THEN
        RAISE 'starts_at % is more than 20 years away', starts_at USING ERRCODE = '22023', HINT = 'Check the year.';
    END IF;
    subscription := start_subscription(customer.id, chosen.code, given_start);
    PERFORM end_subscriptions(customer.id, greatest(subscription.starts_at, clock_timestamp()), subscription.id);
    UPDATE customers SET has_subscribed = true WHERE id = customer.id AND NOT has_subscribed;
    PERFORM schedule_next_grants(customer.id);
    -- A backdated start must not change balances that were already reported. An empty wallet has none.
    PERFORM settle(customer.id, CASE WHEN isfinite((newest_entry(customer.id)).created_at) THEN clock_timestamp()
                                     ELSE coalesce(hold_closed_until(), clock_timestamp()) END);
    RETURN jsonb_build_object('id', subscription.id, 'user_id', customer.user_id, 'plan', chosen.code,
                              'starts_at', utc(subscription.starts_at), 'currency', customer.currency)
        || money_keys('balance', spendable(newest_entry(customer.id)), customer.currency);
END $$;
CALL describe('instruction_subscribe', 'Puts a customer on a plan, in place of any other');

CREATE OR REPLACE FUNCTION @extschema@.instruction_unsubscribe(user_id instruction.user_id) RETURNS boolean
LANGUAGE plpgsql SECURITY DEFINER SET search_path = instruction_private, pg_temp AS $$
DECLARE
    customer customers := claim(user_id, 'transact');
    was_subscribed boolean := end_subscriptions(customer.id, clock_timestamp());
BEGIN
    PERFORM schedule_next_grants(customer.id);
    RETURN was_subscribed;
END $$;
CALL describe('instruction_unsubscribe', 'Ends a plan''s discount and grants now; granted credit stays');

CREATE OR REPLACE VIEW instruction.subscriptions WITH (security_barrier) AS
SELECT s.id, c.user_id, s.plan, s.starts_at, nullif(s.ends_at, 'infinity') AS ends_at,
       s.starts_at <= clock_timestamp() AND clock_timestamp() < s.ends_at AS active
FROM subscriptions AS s JOIN readable_customers AS c ON c.id = s.customer_id;
COMMENT ON VIEW instruction.subscriptions IS 'Subscriptions, past, running and to come';
