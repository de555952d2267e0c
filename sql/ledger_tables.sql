-- The ledger and the records beside it. C reads and writes entries, bills, tallies and
-- vouchers by column position, and bypasses their triggers and CHECK constraints.

-- One row is one balanced entry: amount_minor + item_amounts + house = 0.
CREATE TABLE entries (
    id uuid PRIMARY KEY,
    customer_id bigint,                 -- null when revenue leaves an item
    created_at timestamptz NOT NULL,
    amount_minor bigint NOT NULL,
    balance_minor bigint NOT NULL,      -- running
    held_change_minor bigint NOT NULL,
    held_minor bigint NOT NULL,         -- running
    promo lot[],                        -- running; leaves out what holds reserve
    promo_change lot[],
    request uuid,                       -- digest of the call's arguments
    bill_digest uuid,                   -- set on charges
    kind text NOT NULL,
    reference text NOT NULL,
    currency text NOT NULL,
    item_ids integer[],
    item_amounts bigint[],
    house jsonb,                        -- minor units by account: external, promotions, ...
    campaign text,
    voucher_codes text[],
    details jsonb,                      -- further keys of the receipt
    db_role text NOT NULL,
    actor text,
    reason text
);
ALTER TABLE entries ALTER voucher_codes SET STORAGE EXTERNAL;
CREATE UNIQUE INDEX entries_by_time ON entries (customer_id, created_at);
CREATE UNIQUE INDEX entries_by_reference
    ON entries (customer_id, reference text_pattern_ops, kind text_pattern_ops);

-- What a charge bought. A customer's identical bills share a row. Rates are in millionths.
CREATE TABLE bills (
    customer_id bigint,
    digest uuid,
    voucher_count bigint NOT NULL,
    total_minor bigint NOT NULL,
    multiplier integer NOT NULL,
    plan_off integer NOT NULL,
    exempt boolean NOT NULL,
    currency text NOT NULL,
    business_type text,
    plan text,
    coupon text,
    instructions jsonb,                 -- redacted; null for a plain amount
    item_ids integer[] NOT NULL,
    rules "char"[] NOT NULL,            -- see src/rules.h
    labels text[] NOT NULL,
    list_prices bigint[],
    prices bigint[],
    pay_counts bigint[],                -- null: all 1
    unit_costs bigint[],                -- null: all 0
    negotiated_prices bigint[],         -- null: all -1, for none
    tier_offs bigint[],                 -- null: all 0
    discounts bigint[],                 -- null: all 0
    PRIMARY KEY (customer_id, digest)
);

CREATE VIEW bill_lines AS
SELECT b.customer_id, b.digest, l.position, l.item_id, l.rule, l.label, l.list_price, l.price,
       coalesce(l.pay_count, 1) AS pay_count, coalesce(l.unit_cost, 0) AS unit_cost,
       coalesce(l.negotiated_price, -1) AS negotiated_price,
       coalesce(l.tier_off, 0) AS tier_off, coalesce(l.discount, 0) AS discount,
       b.voucher_count, b.instructions
FROM bills AS b,
     unnest(b.item_ids, b.rules, b.labels, b.list_prices, b.prices, b.pay_counts, b.unit_costs,
            b.negotiated_prices, b.tier_offs, b.discounts) WITH ORDINALITY
     AS l (item_id, rule, label, list_price, price, pay_count, unit_cost,
           negotiated_price, tier_off, discount, position);

-- See src/tally.c. A unique index would check every old version of a row on each update.
CREATE TABLE tallies (
    backend integer NOT NULL,
    bucket integer NOT NULL,
    item_ids integer[] NOT NULL,
    amounts bigint[] NOT NULL
) WITH (fillfactor = 30);
CREATE INDEX tallies_by_backend ON tallies (backend, bucket);
ALTER TABLE tallies REPLICA IDENTITY FULL;

-- By the index, since one huge transaction can leave the table as mostly empty pages.
CREATE FUNCTION item_balances() RETURNS TABLE (item_id integer, balance_minor numeric)
LANGUAGE plpgsql STABLE ROWS 50 SECURITY DEFINER SET search_path = instruction_private, pg_temp
SET enable_seqscan = off SET enable_bitmapscan = off SET jit = off AS $$
BEGIN
    RETURN QUERY
    SELECT leg.item_id, sum(leg.amount)
    FROM tallies AS t, unnest(t.item_ids, t.amounts) AS leg (item_id, amount)
    WHERE t.backend >= 0 GROUP BY leg.item_id;
END $$;

CREATE TABLE vouchers (
    customer_id bigint,
    charge_id uuid NOT NULL,
    refunded boolean NOT NULL,
    code text COLLATE "C",
    PRIMARY KEY (code, customer_id)
);

CREATE TABLE refunds (
    id uuid PRIMARY KEY,                -- its entry
    customer_id bigint NOT NULL,
    charge_id uuid NOT NULL,
    amount_minor bigint NOT NULL,
    voucher_codes text[]
);
CREATE INDEX refunds_by_charge ON refunds (charge_id);

CREATE TABLE holds (
    id uuid PRIMARY KEY,                -- its entry
    customer_id bigint NOT NULL,
    amount_minor bigint NOT NULL,
    promo lot[],
    expires_at timestamptz NOT NULL,
    status text NOT NULL DEFAULT 'open' CHECK (status IN ('open', 'captured', 'released', 'expired')),
    settled_by uuid,
    bill bills,                         -- set for a checkout
    coupon_id bigint
);
CREATE INDEX holds_by_coupon ON holds (coupon_id) WHERE coupon_id IS NOT NULL AND status <> 'captured';
CREATE INDEX holds_by_customer ON holds (customer_id, status);

CREATE TABLE adjustments (
    id uuid PRIMARY KEY,                -- its entry, which moves nothing if it needs approval
    customer_id bigint NOT NULL,
    amount_minor bigint NOT NULL,
    kind text NOT NULL,
    needs_approval boolean NOT NULL,
    login_role text NOT NULL DEFAULT session_user
);
CREATE INDEX adjustments_by_customer ON adjustments (customer_id);

CREATE TABLE collections (
    id uuid PRIMARY KEY,                -- the entry that debits the item
    transfer_id uuid NOT NULL,          -- the entry that credits the destination
    customer_id bigint NOT NULL,
    item_id integer NOT NULL,
    amount_minor bigint NOT NULL,
    created_at timestamptz NOT NULL DEFAULT clock_timestamp(),
    db_role text NOT NULL DEFAULT caller(),
    actor text DEFAULT current_actor(),
    notes text
);
