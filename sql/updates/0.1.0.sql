-- From the tables of 0.1.0 to those of 0.2.0. The routines follow from the current sources.

ALTER TABLE instruction.settings ADD required_paths text[] NOT NULL DEFAULT '{}';

ALTER TABLE vouchers ADD state "char" NOT NULL DEFAULT 'b';

CREATE INDEX items_by_key ON instruction.items (folded(index));
DROP INDEX customers_by_email;
CREATE INDEX customers_by_email ON customers (lower(translate(email, 'I', 'i')) text_pattern_ops)
    WHERE email IS NOT NULL;

CREATE UNLOGGED TABLE commit_hooks (unused boolean);

ALTER TABLE entries ADD clock_at timestamptz;
ALTER TABLE customers ADD has_future_entries boolean NOT NULL DEFAULT false;

ALTER TABLE locks ADD unused boolean;

CREATE TABLE live_marks (marked_at timestamptz NOT NULL DEFAULT now());
ALTER TABLE live_marks REPLICA IDENTITY FULL;
INSERT INTO live_marks SELECT now() FROM instruction.settings;

CREATE TYPE package_terms AS (
    code text, name text, price_minor bigint, credit_minor bigint, bonus_minor bigint, bonus_valid_for interval,
    active boolean, tenant text, currency text, id integer, created_at timestamptz
);
ALTER TABLE quotes ALTER package TYPE package_terms USING package::text::package_terms;
ALTER TABLE instruction.packages ADD max_per_user integer CHECK (max_per_user > 0);
ALTER TABLE holds ADD package package_terms, ADD discount_minor bigint;

ALTER TABLE holds ADD for_adjustment boolean, ADD promo_reversed lot[];
ALTER TABLE adjustments ADD created_at timestamptz;
CREATE INDEX adjustments_by_time ON adjustments (created_at);
ALTER TABLE instruction.settings ADD approval_daily_total_minor bigint CHECK (approval_daily_total_minor >= 0);

ALTER TABLE collections ADD unseen_xids bigint[];
CREATE INDEX collections_by_item ON collections (item_id, created_at);
CREATE TABLE recent_refunds (id uuid PRIMARY KEY, charged_at timestamptz NOT NULL);
CREATE INDEX recent_refunds_by_charge_time ON recent_refunds (charged_at);
CREATE TABLE payee_debts (
    entry_id uuid,
    item_id integer,
    customer_id bigint NOT NULL,
    amount_minor bigint NOT NULL,
    PRIMARY KEY (entry_id, item_id)
);

CREATE TYPE payout AS (
    item_id integer,
    index text,
    name text,
    currency text,
    destination text,
    earned_minor bigint,
    paid_minor bigint,
    netted_items integer[],
    netted_amounts bigint[]
);

ALTER TABLE customers
    ADD credit_limit_minor bigint,
    ADD per_day_minor bigint,
    ADD per_month_minor bigint,
    ADD frozen boolean NOT NULL DEFAULT false;
CREATE TABLE spending (
    customer_id bigint PRIMARY KEY,
    day_starts_at timestamptz NOT NULL,
    month_starts_at timestamptz NOT NULL,
    day_minor numeric NOT NULL,
    month_minor numeric NOT NULL
);
CREATE TABLE reversals (
    id uuid PRIMARY KEY,
    customer_id bigint NOT NULL,
    original_id uuid NOT NULL,
    amount_minor bigint NOT NULL,
    promo_gone lot[]
);
CREATE INDEX reversals_by_original ON reversals (original_id);
CREATE INDEX reversals_short ON reversals (customer_id) WHERE promo_gone IS NOT NULL;
ALTER TABLE refunds ADD promo_withheld lot[];
CREATE INDEX refunds_withholding ON refunds (customer_id) WHERE promo_withheld IS NOT NULL;
CREATE TABLE write_offs (
    id uuid PRIMARY KEY,
    customer_id bigint NOT NULL,
    amount_minor bigint NOT NULL,
    left_at timestamptz
);
CREATE INDEX write_offs_by_customer ON write_offs (customer_id);

ALTER TABLE instruction.settings ADD value_path text NOT NULL DEFAULT 'cash.amount';
ALTER TABLE agenda DROP CONSTRAINT agenda_kind_check;
ALTER TABLE holds DROP CONSTRAINT holds_status_check;
CREATE TABLE voucher_values (
    customer_id bigint,
    issue_id uuid NOT NULL,
    charge_id uuid NOT NULL,
    value_minor bigint NOT NULL,
    remaining_minor bigint NOT NULL,
    returned_minor bigint NOT NULL,
    draws bigint NOT NULL,
    max_draws bigint NOT NULL,
    expires_at timestamptz NOT NULL,
    returns_at timestamptz NOT NULL,
    is_open_sliced boolean NOT NULL,
    is_drawn boolean NOT NULL,
    is_cancelled boolean NOT NULL,
    code text COLLATE "C",
    PRIMARY KEY (code, customer_id)
) WITH (fillfactor = 75);
CREATE INDEX voucher_values_by_return ON voucher_values (customer_id, returns_at);
CREATE TABLE draws (
    id uuid PRIMARY KEY,
    customer_id bigint NOT NULL,
    issue_id uuid NOT NULL,
    amount_minor bigint NOT NULL,
    reference text NOT NULL,
    code text COLLATE "C" NOT NULL,
    created_at timestamptz NOT NULL
);
CREATE UNIQUE INDEX draws_by_reference ON draws (reference text_pattern_ops, customer_id);
CREATE INDEX all_draws_by_time ON draws (created_at) WHERE reference <> '';
CREATE INDEX draws_by_customer ON draws (customer_id, created_at);
CREATE INDEX draws_by_code ON draws (code);
ALTER TYPE import_options ADD ATTRIBUTE cash_types text[];

ALTER TABLE instruction.items ADD percent numeric, ADD min_minor bigint, ADD max_minor bigint;
CREATE TYPE percent_terms AS (percent numeric, min_minor bigint, max_minor bigint);
ALTER TABLE price_changes ADD old_terms percent_terms, ADD new_terms percent_terms;
ALTER TYPE trial_price ADD ATTRIBUTE terms percent_terms;

CREATE TABLE instruction.usage_tiers (
    index text NOT NULL,
    from_units bigint NOT NULL,
    price_minor bigint NOT NULL,
    per_units bigint NOT NULL DEFAULT 1,
    plan text,
    currency text NOT NULL,
    id integer GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    created_at timestamptz NOT NULL DEFAULT now(),
    UNIQUE NULLS NOT DISTINCT (index, currency, plan, from_units)
);
COMMENT ON TABLE instruction.usage_tiers IS 'Prices by how much of an item a customer has used in the month';
CREATE TABLE usage (
    customer_id bigint,
    item_id integer,
    month date,
    units bigint NOT NULL,
    checkouts bigint NOT NULL,
    PRIMARY KEY (customer_id, item_id, month)
) WITH (fillfactor = 70);
CREATE TABLE pending_usage (
    customer_id bigint,
    item_id integer,
    month date,
    units bigint NOT NULL,
    expires_at timestamptz NOT NULL,
    hold_id uuid,
    PRIMARY KEY (customer_id, item_id, month, hold_id)
);
ALTER TABLE entries ADD usage_month date;
ALTER TABLE holds ADD usage_month date;
ALTER TABLE quotes ADD usage_mark text;

ALTER TABLE instruction.items ADD tax_percent numeric;
ALTER TABLE entries ADD tax_rates bigint[], ADD item_taxes bigint[];
ALTER TABLE entries ADD month_starts_at timestamptz, ADD month_charged_minor bigint;

CREATE TABLE periods (
    id integer PRIMARY KEY,
    starts_at timestamptz NOT NULL,
    ends_at timestamptz NOT NULL,
    entries bigint NOT NULL,
    seal bytea NOT NULL,
    closed_at timestamptz NOT NULL DEFAULT clock_timestamp(),
    db_role text NOT NULL DEFAULT caller(),
    actor text DEFAULT current_actor()
);
CREATE TYPE wallet_span AS (customer_id bigint, after timestamptz, upto timestamptz);
CREATE TABLE sealed_spans (
    period_id integer,
    customer_id bigint,
    after timestamptz,
    upto timestamptz NOT NULL,
    entries bigint NOT NULL,
    money_digest bytea NOT NULL,
    notes_digest bytea NOT NULL,
    salt uuid,
    PRIMARY KEY (customer_id, period_id, after)
);
CREATE TABLE book_totals (
    period_id integer NOT NULL,
    customer_id bigint,
    day date NOT NULL,
    first_at timestamptz NOT NULL,
    tenant text,
    currency text NOT NULL,
    kind text NOT NULL,
    account text NOT NULL,
    item_id integer,
    label text,
    units numeric NOT NULL,
    amount_minor numeric NOT NULL,
    promotional_minor numeric NOT NULL,
    tax_minor numeric NOT NULL
);
CREATE INDEX book_totals_by_customer ON book_totals (customer_id, first_at);
CREATE TABLE invoice_numbers (
    customer_id bigint,
    month date,
    number bigint NOT NULL UNIQUE,
    period_id integer NOT NULL,
    name text,
    PRIMARY KEY (customer_id, month)
);
CREATE TABLE drafts (
    starts_at timestamptz PRIMARY KEY,
    time_zone text NOT NULL,
    read_until timestamptz NOT NULL
);
CREATE TABLE draft_spans (customer_id bigint PRIMARY KEY, upto timestamptz NOT NULL) WITH (fillfactor = 70);
CREATE TABLE draft_totals (
    customer_id bigint,
    day date,
    currency text,
    kind text,
    account text,
    item_id integer,
    first_at timestamptz NOT NULL,
    amount_minor numeric NOT NULL,
    promotional_minor numeric NOT NULL,
    tax_minor numeric NOT NULL,
    PRIMARY KEY (customer_id, day, currency, kind, account, item_id)
) WITH (fillfactor = 70);

ALTER TABLE grants ADD setting text, ADD claim text;

DROP INDEX entries_by_reference;
CREATE UNIQUE INDEX entries_by_reference ON entries (reference text_pattern_ops, customer_id, kind text_pattern_ops);
CREATE INDEX entries_by_customer_kind ON entries (customer_id, kind text_pattern_ops, created_at)
    WHERE kind NOT IN ('charge', 'charge_amount');
CREATE INDEX all_entries_by_time ON entries (created_at) WHERE currency <> '';
CREATE INDEX all_entries_by_kind ON entries (kind text_pattern_ops, created_at)
    WHERE kind NOT IN ('charge', 'charge_amount') AND db_role <> '';
CREATE INDEX vouchers_by_charge ON vouchers (customer_id, charge_id);
CREATE INDEX collections_by_time ON collections (created_at);
CREATE INDEX collections_by_customer ON collections (customer_id, created_at);
CREATE INDEX customers_by_time ON customers (created_at);
CREATE INDEX events_by_time ON events (created_at);
CREATE INDEX coupon_uses_by_time ON coupon_uses (created_at);
CREATE INDEX coupon_uses_by_customer ON coupon_uses (customer_id, created_at);
CREATE INDEX coupon_uses_by_code ON coupon_uses (code text_pattern_ops, created_at);
CREATE INDEX audit_by_time ON audit (changed_at);
CREATE INDEX audit_by_customer ON audit (customer_id, changed_at);

-- Sequences are no longer dumped. Leaving the extension is the only way off that list.
DO $$
DECLARE
    dumped regclass;
BEGIN
    FOR dumped IN SELECT c.oid FROM pg_extension AS e JOIN pg_class AS c ON c.oid = ANY (e.extconfig)
                  WHERE e.extname = 'instruction' AND c.relkind = 'S'
    LOOP
        EXECUTE format('ALTER EXTENSION instruction DROP SEQUENCE %1$s;
                        ALTER EXTENSION instruction ADD SEQUENCE %1$s', dumped);
    END LOOP;
END $$;

-- These two gain arguments. A host's objects may depend on the old ones: see retired.sql.
ALTER FUNCTION @extschema@.instruction_checkout(uuid, text, boolean) SET SCHEMA instruction_private;
ALTER FUNCTION instruction_private.instruction_checkout RENAME TO checkout_0_1_0;
COMMENT ON FUNCTION checkout_0_1_0 IS NULL;
ALTER FUNCTION @extschema@.instruction_attach(regclass, text, text, text, text, text[]) SET SCHEMA instruction_private;
ALTER FUNCTION instruction_private.instruction_attach RENAME TO attach_0_1_0;
COMMENT ON FUNCTION attach_0_1_0 IS NULL;

-- Private functions whose arguments have changed.
DROP FUNCTION
    adjustment_promo, check_out_anew, checked_column, claim_hold, close_hold, collect, collectable, deliver_package,
    entries_between, get_package, item_document, lock_coupon, matches, matches_or_none, open_hold, package_json,
    pay_payload_quote, pay_quote, post, post_adjustment, price_amount, price_with_coupon, read_catalog, refund_anew,
    replay, replay_settlement, save_quote, voucher_share;

-- C has taken these over.
DROP FUNCTION amount_bill, price_source, record_refund, refund_legs, returned_promo;
DROP VIEW access_levels;
