-- Customers and what belongs to one. C reads these tables by column position: add new
-- columns at the end.

CREATE TABLE customers (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    alert_below_minor bigint NOT NULL DEFAULT 0,
    exempt boolean NOT NULL DEFAULT false,
    -- These two spare most customers an index probe on each estimate.
    has_own_prices boolean NOT NULL DEFAULT false,
    has_subscribed boolean NOT NULL DEFAULT false,
    user_id text NOT NULL,
    currency text NOT NULL,
    business_type text,
    tenant text,
    name text,
    email text,
    created_at timestamptz NOT NULL DEFAULT now(),
    has_future_entries boolean NOT NULL DEFAULT false,  -- some have had a clock_at
    credit_limit_minor bigint,
    per_day_minor bigint,
    per_month_minor bigint,
    frozen boolean NOT NULL DEFAULT false,
    tax_exempt boolean                  -- a row of `exemptions` is open; null if there never was one
) WITH (fillfactor = 80);
-- text_pattern_ops compares bytes: faster than a collation, and unmoved by libc upgrades.
CREATE UNIQUE INDEX customers_by_user ON customers (user_id text_pattern_ops);
-- Not lower_case(): a charge updates this index as its caller, who may not run our helpers.
CREATE INDEX customers_by_email ON customers (lower(translate(email, 'I', 'i')) text_pattern_ops)
    WHERE email IS NOT NULL;
CREATE INDEX customers_by_time ON customers (created_at);

CREATE TABLE customer_prices (
    customer_id bigint,
    item_id integer,
    price_minor bigint CHECK (price_minor >= 0),
    created_at timestamptz NOT NULL DEFAULT now(),
    percent numeric CHECK ((percent IS NULL) <> (price_minor IS NULL)),
    PRIMARY KEY (customer_id, item_id)
);

-- What a customer's documents say of it. Erasure keeps these two until those are issued.
CREATE TABLE billing_details (customer_id bigint PRIMARY KEY, legal_name text, address text, tax_id text);

CREATE TABLE exemptions (
    customer_id bigint,
    since timestamptz,
    until timestamptz NOT NULL DEFAULT 'infinity',
    reason text NOT NULL,
    PRIMARY KEY (customer_id, since)
);

CREATE TABLE subscriptions (
    customer_id bigint,
    id uuid DEFAULT new_id(),
    starts_at timestamptz NOT NULL,
    ends_at timestamptz NOT NULL DEFAULT 'infinity',
    plan text NOT NULL,
    time_zone text NOT NULL,
    next_period integer NOT NULL DEFAULT 0,
    skipped_periods integer NOT NULL DEFAULT 0,  -- which an earlier subscription had granted
    created_at timestamptz NOT NULL DEFAULT clock_timestamp(),
    PRIMARY KEY (customer_id, id)
);

-- What the clock will bring a wallet. One probe tells a charge that nothing is due.
CREATE TABLE agenda (
    customer_id bigint,
    due_at timestamptz,
    kind text,                          -- expiry, hold, payment, plan, revenue or value
    source_id uuid DEFAULT '00000000-0000-0000-0000-000000000000',
    amount_minor bigint,                -- of a payment, so that the next one can add them up quickly
    PRIMARY KEY (customer_id, due_at, kind, source_id)
);

CREATE TABLE events (
    id uuid PRIMARY KEY DEFAULT new_id(),
    customer_id bigint NOT NULL,
    kind text NOT NULL,
    balance_minor bigint NOT NULL,
    threshold_minor bigint NOT NULL,
    created_at timestamptz NOT NULL DEFAULT clock_timestamp()
);
CREATE INDEX events_by_customer ON events (customer_id, created_at);
CREATE INDEX events_by_time ON events (created_at);

-- Unused, but a dump of 0.2.0 names it.
CREATE TABLE spending (
    customer_id bigint PRIMARY KEY,
    day_starts_at timestamptz NOT NULL,
    month_starts_at timestamptz NOT NULL,
    day_minor numeric NOT NULL,
    month_minor numeric NOT NULL
);
