-- Usage tiers: their checks, and their forms as text and as JSON.

-- Checks all but the index, since a catalog that is being loaded may bring the item too.
CREATE OR REPLACE FUNCTION complete_usage_tier(tier instruction.usage_tiers) RETURNS instruction.usage_tiers
LANGUAGE plpgsql STABLE AS $$
DECLARE
    most_units CONSTANT bigint := 1e15;
    named instruction.plans;
BEGIN
    IF required(tier.from_units, 'from_units') NOT BETWEEN 0 AND most_units THEN
        RAISE 'from_units must be from 0 to %, not %', most_units, tier.from_units USING ERRCODE = '22023',
            HINT = 'It counts the units before the tier: 0 starts with the first, and 1000 after a thousand.';
    ELSIF required(tier.per_units, 'per_units') NOT BETWEEN 1 AND most_units THEN
        RAISE 'per_units must be from 1 to %, not %', most_units, tier.per_units
            USING ERRCODE = '22023', HINT = 'For 0.20 a thousand, use price_minor 20 and per_units 1000.';
    ELSIF required(tier.price_minor, 'price_minor') NOT BETWEEN 0 AND most_units THEN
        RAISE 'price_minor must be from 0 to %, not %', most_units, tier.price_minor
            USING ERRCODE = '22023', HINT = 'Use 0 for free units.';
    ELSIF tier.plan IS NULL THEN
        RETURN tier;
    END IF;
    SELECT * INTO named FROM instruction.plans WHERE code_key(code) = code_key(tier.plan) ORDER BY code <> tier.plan;
    IF NOT FOUND THEN
        RAISE 'unknown plan "%"', left(tier.plan, 80)
            USING ERRCODE = 'IN003', HINT = 'See instruction.plans, or leave the plan null for everyone.';
    END IF;
    PERFORM require_same_currency(named.currency, tier.currency, format('plan "%s"', named.code));
    tier.plan := named.code;
    RETURN tier;
END $$;

CREATE OR REPLACE FUNCTION prepare_usage_tier() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path = instruction_private, pg_temp AS $$
BEGIN
    IF TG_OP = 'INSERT' AND is_restored(NEW.created_at) THEN
        RETURN NEW;
    END IF;
    NEW.index := (get_item(NEW.index, NEW.currency)).index;
    -- Or the item could be renamed meanwhile, and leave this tier behind.
    PERFORM FROM instruction.items WHERE (index, currency) = (NEW.index, NEW.currency) FOR KEY SHARE;
    IF NOT FOUND THEN
        RAISE 'item "%" was changed concurrently', NEW.index USING ERRCODE = '40001', HINT = 'Retry.';
    END IF;
    RETURN complete_usage_tier(NEW);
END $$;

-- TRUNCATE would leave no audit rows.
CREATE OR REPLACE FUNCTION delete_usage_tiers() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path = instruction_private, pg_temp AS $$
BEGIN
    DELETE FROM instruction.usage_tiers;
    RETURN NULL;
END $$;

-- An item without its tiers might well be free.
CREATE OR REPLACE FUNCTION carry_usage_tiers() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path = instruction_private, pg_temp AS $$
BEGIN
    IF TG_OP = 'DELETE' THEN
        DELETE FROM instruction.usage_tiers WHERE (index, currency) = (OLD.index, OLD.currency);
    ELSIF NEW.index <> OLD.index THEN
        UPDATE instruction.usage_tiers SET index = NEW.index WHERE (index, currency) = (OLD.index, OLD.currency);
    END IF;
    RETURN NULL;
END $$;

CREATE OR REPLACE TRIGGER default_currency BEFORE INSERT OR UPDATE OF currency ON instruction.usage_tiers
FOR EACH ROW EXECUTE FUNCTION tidy_currency();
CREATE OR REPLACE TRIGGER prepare BEFORE INSERT OR UPDATE ON instruction.usage_tiers
FOR EACH ROW EXECUTE FUNCTION prepare_usage_tier();
CREATE OR REPLACE TRIGGER delete_all BEFORE TRUNCATE ON instruction.usage_tiers EXECUTE FUNCTION delete_usage_tiers();
CREATE OR REPLACE TRIGGER carry_tiers AFTER DELETE OR UPDATE OF index ON instruction.items
FOR EACH ROW EXECUTE FUNCTION carry_usage_tiers();

-- For the price list. Null for an item that is not metered.
CREATE OR REPLACE FUNCTION tiers_text(item instruction.items, list_price text) RETURNS text
LANGUAGE sql STABLE SECURITY DEFINER SET search_path = instruction_private, pg_temp AS $$
    SELECT CASE WHEN bool_or(plan IS NULL) THEN '' ELSE list_price || '; ' END
        || string_agg(concat('plan ' || plan || ': ', steps), '; ' ORDER BY plan NULLS FIRST)
    FROM (SELECT plan, concat(CASE WHEN min(from_units) > 0 THEN list_price || ', ' END, string_agg(concat(
                     format_money(price_minor, currency), ' per ' || nullif(per_units, 1),
                     ' after ' || nullif(from_units, 0)), ', ' ORDER BY from_units)) AS steps
          FROM tiers_of(item) GROUP BY plan) AS plans
$$;

-- Null for none.
CREATE OR REPLACE FUNCTION tiers_document(tiers instruction.usage_tiers[]) RETURNS jsonb
LANGUAGE sql STABLE AS $$
    SELECT jsonb_agg(jsonb_strip_nulls(jsonb_build_object(
               'from_units', from_units, 'price', to_major(price_minor, currency)::text, 'per_units', per_units,
               'plan', plan)) ORDER BY plan COLLATE "C" NULLS FIRST, from_units)
    FROM unnest(tiers)
$$;

CREATE OR REPLACE FUNCTION read_usage_tier(item instruction.items, given jsonb) RETURNS instruction.usage_tiers
LANGUAGE plpgsql STABLE AS $$
DECLARE
    tier instruction.usage_tiers;
BEGIN
    IF jsonb_typeof(given) <> 'object' OR given - '{from_units,price,per_units,plan}'::text[] <> '{}' THEN
        RAISE 'a tier must be an object of from_units, price, per_units and plan' USING ERRCODE = '22023';
    END IF;
    tier.index := item.index;
    tier.currency := item.currency;
    tier.from_units := (given ->> 'from_units')::bigint;
    tier.price_minor := text_to_minor(given ->> 'price', item.currency, 'a tier''s price');
    tier.per_units := coalesce((given ->> 'per_units')::bigint, 1);
    tier.plan := given ->> 'plan';
    RETURN complete_usage_tier(tier);
END $$;

-- With nothing given, the tiers that the item has.
CREATE OR REPLACE FUNCTION read_usage_tiers(item instruction.items, given jsonb) RETURNS instruction.usage_tiers[]
LANGUAGE plpgsql STABLE AS $$
DECLARE
    tiers instruction.usage_tiers[];
BEGIN
    IF given IS NULL THEN
        RETURN ARRAY(SELECT t FROM tiers_of(item) AS t);
    END IF;
    tiers := ARRAY(SELECT read_usage_tier(item, value) FROM jsonb_array_elements(given));
    IF EXISTS (SELECT FROM unnest(tiers) GROUP BY plan, from_units HAVING count(*) > 1) THEN
        RAISE 'two tiers have the same from_units' USING ERRCODE = '22023';
    END IF;
    RETURN tiers;
END $$;

-- Leaves alone the rows that stay, so that the audit log shows only what changed.
CREATE OR REPLACE FUNCTION save_usage_tiers(item instruction.items, tiers instruction.usage_tiers[]) RETURNS void
LANGUAGE sql AS $$
    DELETE FROM instruction.usage_tiers AS t WHERE (index, currency) = (item.index, item.currency) AND NOT EXISTS (
        SELECT FROM unnest(tiers) AS kept WHERE (kept.from_units, kept.price_minor, kept.per_units, kept.plan)
            IS NOT DISTINCT FROM (t.from_units, t.price_minor, t.per_units, t.plan));
    INSERT INTO instruction.usage_tiers (index, from_units, price_minor, per_units, plan, currency)
    SELECT index, from_units, price_minor, per_units, plan, currency FROM unnest(tiers)
    EXCEPT SELECT index, from_units, price_minor, per_units, plan, currency FROM tiers_of(item)
$$;
