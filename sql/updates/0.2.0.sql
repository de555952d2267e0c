-- From the tables of 0.2.0 to those of 0.3.0. The routines follow from the current sources.

-- ADD COLUMN with a default is refused while a table's column, or a parsed function body, uses the table's row type:
-- see find_composite_type_dependencies in PostgreSQL's tablecmds.c. A host may have such objects on our public
-- tables, so these get the column first and its values after, without triggers.
CREATE PROCEDURE add_filled_column(target regclass, name text, type regtype, fill text)
LANGUAGE plpgsql SET session_replication_role = replica AS $$
BEGIN
    EXECUTE format('ALTER TABLE %1$s ADD %2$I %3$s; ALTER TABLE %1$s ALTER %2$I SET DEFAULT %4$s;
                    UPDATE %1$s SET %2$I = DEFAULT; ALTER TABLE %1$s ALTER %2$I SET NOT NULL',
                   target, name, type, fill);
END $$;

-- Disagreements with the ledger that an admin has accepted: see sql/attach/check.sql.
CREATE TABLE waivers (
    id uuid PRIMARY KEY DEFAULT new_id(),
    code text NOT NULL,                 -- empty for a row without one
    user_id text,                       -- perhaps of no customer; null after an erasure
    problem text NOT NULL,
    payment uuid,                       -- the entry that the ledger had for the voucher
    instructions jsonb                  -- redacted
);

ALTER TABLE collections ADD seen_at timestamptz;
DROP INDEX collections_by_item;
CREATE INDEX collections_by_item ON collections (item_id, coalesce(seen_at, created_at));
CREATE INDEX collections_by_sight ON collections (seen_at);

-- How far the last collection saw into each wallet, by created_at: see sql/books/payees.sql.
CREATE TABLE collected_spans (customer_id bigint PRIMARY KEY, upto timestamptz NOT NULL) WITH (fillfactor = 70);

-- Stretches of wallets that the collections up to missed_at did not see, whatever their times say.
CREATE TABLE late_spans (
    customer_id bigint,
    after timestamptz NOT NULL,
    upto timestamptz,
    missed_at timestamptz NOT NULL,
    PRIMARY KEY (customer_id, upto)
);

-- 0.2.0 told a late charge by its row's transaction id. Its answers go into the data while those ids last.
WITH unseen AS MATERIALIZED (
    SELECT xid, max(k.created_at) AS missed_at FROM collections AS k, unnest(k.unseen_xids[2:]) AS xid
    WHERE k.unseen_xids[1] = k.xmin::text::bigint GROUP BY xid
)
INSERT INTO late_spans
SELECT e.customer_id, e.created_at - interval '1 microsecond', e.created_at, unseen.missed_at
FROM entries AS e JOIN unseen ON unseen.xid = e.xmin::text::bigint
WHERE e.bill_digest IS NOT NULL AND coalesce(e.clock_at, e.created_at) < unseen.missed_at
  AND EXISTS (TABLE unseen);

DROP FUNCTION IF EXISTS unseen_xids, payee_of, collect(payout, text, timestamptz, bigint[]);

-- The wallets that went into debt, until maintenance finds them out of it: see sql/ledger/debt.sql.
-- Customer 0 says that the list is incomplete, as after a restore.
CREATE TABLE debtors (customer_id bigint, since timestamptz, PRIMARY KEY (customer_id, since));
INSERT INTO debtors VALUES (0, '-infinity');

-- How much of each instruction_recover or payment still makes good a write-off: see sql/ledger/recoveries.sql.
CREATE TABLE repayments (
    id uuid PRIMARY KEY,                -- its entry
    customer_id bigint NOT NULL,
    covering_minor bigint NOT NULL,
    since timestamptz NOT NULL          -- it makes good the write-offs from then on
);
CREATE INDEX repayments_by_customer ON repayments (customer_id);

ALTER TABLE book_totals REPLICA IDENTITY FULL;
DROP FUNCTION IF EXISTS csv_rows, claim, claim_owner;

CALL add_filled_column('instruction.settings', 'tax_on_promotional', 'boolean', 'true');
CALL add_filled_column('instruction.settings', 'withhold_tax', 'boolean', 'false');
CALL add_filled_column('instruction.settings', 'keep_documents_for', 'interval', quote_literal('10 years'));
CALL add_filled_column('instruction.settings', 'strict_paths', 'text[]', quote_literal('{}'));
CALL add_filled_column('instruction.settings', 'staff_discount_percent', 'numeric', '20');
CALL add_filled_column('instruction.settings', 'target_path', 'text', quote_literal('target_amount'));
ALTER TABLE instruction.settings ADD CHECK (keep_documents_for BETWEEN '0' AND '1000 years'),
    ADD CHECK (staff_discount_percent BETWEEN 0 AND 100);
ALTER TABLE entries ADD tax_sums bigint[], ADD item_untaxed bigint[], ADD spent bigint[];
DROP FUNCTION IF EXISTS apply_caps, warn_of_caps, caps, spending_at, uncount_spending;
-- A view depends on it: see finish.sql.
DO $$ BEGIN
    IF to_regproc('counted_spending') IS NOT NULL THEN
        ALTER FUNCTION counted_spending RENAME TO old_counted_spending;
    END IF;
END $$;
-- These have columns after those of `entries`, and public views depend on them: see finish.sql.
ALTER VIEW IF EXISTS listed_entries RENAME TO old_listed_entries;
ALTER VIEW IF EXISTS readable_entries RENAME TO old_readable_entries;

ALTER TABLE customers ADD tax_exempt boolean;

-- What a customer's documents say of it. Erasure keeps these two until those are issued.
CREATE TABLE billing_details (customer_id bigint PRIMARY KEY, legal_name text, address text, tax_id text);

CREATE TABLE exemptions (
    customer_id bigint,
    since timestamptz,
    until timestamptz NOT NULL DEFAULT 'infinity',
    reason text NOT NULL,
    PRIMARY KEY (customer_id, since)
);

-- These gain columns. A host's objects may depend on the old ones: see sql/books/retired.sql.
ALTER FUNCTION @extschema@.instruction_profit(instruction.moment, instruction.moment) SET SCHEMA instruction_private;
ALTER FUNCTION instruction_private.instruction_profit RENAME TO profit_0_2_0;
COMMENT ON FUNCTION profit_0_2_0 IS NULL;
ALTER FUNCTION @extschema@.instruction_simulate(jsonb, instruction.moment, instruction.moment, text)
    SET SCHEMA instruction_private;
ALTER FUNCTION instruction_private.instruction_simulate RENAME TO simulate_0_2_0;
COMMENT ON FUNCTION simulate_0_2_0 IS NULL;

ALTER TABLE refunds ADD tax_shares bigint[];
ALTER TABLE collections ADD is_tax boolean NOT NULL DEFAULT false;
ALTER TABLE payee_debts DROP CONSTRAINT payee_debts_pkey, ADD PRIMARY KEY (entry_id, item_id, customer_id);
ALTER TYPE payout ADD ATTRIBUTE is_tax boolean;
CREATE TYPE item_moment AS (item_id integer, moment timestamptz);
CREATE TYPE item_change AS (item_id integer, dated timestamptz, amount numeric);

-- What partners were due and owed at each midnight of a closed period, and at its end: see sql/books/accruals.sql.
CREATE TABLE partner_positions (
    period_id integer NOT NULL,
    moment timestamptz,
    currency text,
    due_minor numeric NOT NULL,
    owed_minor numeric NOT NULL,
    PRIMARY KEY (moment, currency)
);

CREATE TABLE instruction.sellers (
    tenant text UNIQUE NULLS NOT DISTINCT,
    name text NOT NULL,
    address text,
    tax_id text,
    prefix text COLLATE "C" PRIMARY KEY DEFAULT 'INV',
    created_at timestamptz NOT NULL DEFAULT now()
);
COMMENT ON TABLE instruction.sellers IS 'Who issues each tenant''s documents; a null tenant serves the rest';

-- As series_of in sql/books/issuing.sql: A and A- would give the same numbers. pg_repack cannot read a
-- COLLATE inside an index's expression, so the column has it.
CREATE UNIQUE INDEX sellers_by_prefix ON instruction.sellers (regexp_replace(prefix, '[0-9A-Za-z]$', '\&-'));

CREATE TABLE documents (
    number text PRIMARY KEY,
    series text NOT NULL,
    kind text NOT NULL,
    ordinal bigint NOT NULL,
    period_id integer NOT NULL,         -- whose close issued it
    customer_id bigint NOT NULL,
    month date NOT NULL,
    issued_on date NOT NULL,
    currency text NOT NULL,
    total_minor bigint NOT NULL,
    tax_minor bigint NOT NULL,
    seller jsonb NOT NULL,
    lines jsonb NOT NULL,               -- see draft_documents in sql/books/issuing.sql
    charged_in date[] NOT NULL,         -- the months of its charges
    corrects text[] NOT NULL,
    buyer jsonb,                        -- these two are null once an erased customer's time is up
    buyer_salt uuid,
    buyer_digest bytea NOT NULL,
    seal bytea NOT NULL,
    UNIQUE (series, kind, ordinal)
);
CREATE INDEX documents_by_customer ON documents (customer_id, month);

CREATE TABLE instruction.account_codes (
    account text PRIMARY KEY,
    code text,
    name text,
    created_at timestamptz NOT NULL DEFAULT now()
);
COMMENT ON TABLE instruction.account_codes IS 'What your accounting system calls each account';

ALTER TABLE drafts ADD walletless_entries bigint, ADD walletless_mark numeric;
ALTER TABLE draft_spans ADD tenant text;
CALL add_filled_column('draft_totals', 'tenant', 'text', quote_literal(''));
CALL add_filled_column('draft_totals', 'postings', 'bigint', '0');
ALTER TABLE draft_totals DROP CONSTRAINT draft_totals_pkey,
    ADD PRIMARY KEY (customer_id, day, currency, kind, account, item_id, tenant);
DROP VIEW IF EXISTS verify_draft;
DROP FUNCTION IF EXISTS span_totals, add_to_draft, drafted_totals;

-- The tenants that the drafted entries in no wallet were filed under, by issuer or payee. Blank is none.
CREATE TABLE draft_owners (customer_id bigint, tenant text, PRIMARY KEY (customer_id, tenant));

CALL add_filled_column('instruction.items', 'per_units', 'bigint', '1');
CALL add_filled_column('usage', 'charges', 'bigint', '0');
CALL add_filled_column('usage', 'generation', 'bigint', '0');
ALTER TABLE usage DROP CONSTRAINT usage_pkey, ADD PRIMARY KEY (customer_id, item_id, month, generation);
DROP PROCEDURE add_filled_column;
ALTER TABLE instruction.items ADD path text, ADD only_when jsonb;
ALTER TABLE deleted_items ADD per_units bigint NOT NULL DEFAULT 1, ADD path text;
ALTER TABLE price_changes ADD old_per_units bigint;
DROP FUNCTION IF EXISTS item_indexes, line_at_price, reprice_lines, gained_lines, entry_to_item, blank_item,
    priced_features, save_item, is_author, slices_left, post_write_off, open_voucher;
ALTER TYPE trial_price ADD ATTRIBUTE per_units bigint, ADD ATTRIBUTE path text;
ALTER TABLE customer_prices ALTER price_minor DROP NOT NULL,
    ADD percent numeric CHECK ((percent IS NULL) <> (price_minor IS NULL));

-- See sql/ledger/voids.sql.
CREATE TABLE voids (
    charge_id uuid PRIMARY KEY,
    id uuid NOT NULL,                   -- its entry
    returned_units boolean NOT NULL     -- false if their month was closed
);

CREATE TABLE instruction.expenses (
    index text NOT NULL,
    day date NOT NULL,
    amount_minor bigint NOT NULL,       -- negative for a supplier's credit
    currency text NOT NULL,
    note text,
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    created_at timestamptz NOT NULL DEFAULT now()
);
COMMENT ON TABLE instruction.expenses IS 'What suppliers really billed for each item';

ALTER TABLE instruction.packages ADD description text;
ALTER TABLE instruction.coupons ADD user_id text;

-- The bounds and the author of a coupon from instruction_give_discount.
CREATE TABLE staff_discounts (
    coupon_id bigint PRIMARY KEY,
    most_percent numeric NOT NULL,      -- of a quote
    most_minor bigint,
    db_role text NOT NULL DEFAULT caller(),
    login_role text NOT NULL DEFAULT session_user,
    created_at timestamptz NOT NULL DEFAULT clock_timestamp()
);
CREATE INDEX staff_discounts_by_time ON staff_discounts (created_at);

-- The codes that were tried in the last 90 days: see log_check.
CREATE TABLE coupon_checks (
    id uuid PRIMARY KEY DEFAULT new_id(),
    customer_id bigint NOT NULL,
    code text,
    amount_minor bigint,
    reason text,                        -- null if it was valid
    created_at timestamptz NOT NULL DEFAULT clock_timestamp()
);
CREATE INDEX coupon_checks_by_time ON coupon_checks (created_at);
CREATE INDEX coupon_checks_by_customer ON coupon_checks (customer_id, created_at);

ALTER TABLE voucher_values ADD least_draw_minor bigint, ADD target_minor bigint, ADD paid_minor bigint;
ALTER TABLE write_offs ADD is_repayment boolean;

ALTER TABLE agenda ADD amount_minor bigint;

-- A payment that found its issuer's wallet busy, until it is booked: see src/ledger/waiting.c.
-- The columns are those of its entry. A row that only reserves a reference has just the required ones.
CREATE TABLE waiting_payments (
    id uuid PRIMARY KEY,
    customer_id bigint NOT NULL,
    created_at timestamptz,
    amount_minor bigint NOT NULL,
    request uuid NOT NULL,
    reference text NOT NULL,
    details jsonb,
    db_role text,
    actor text,
    reason text
);
CREATE UNIQUE INDEX waiting_payments_by_reference ON waiting_payments (reference text_pattern_ops, customer_id);

-- The secret of a gift card that was sold. Its money is a row of voucher_values: see sql/offers/gift_cards.sql.
CREATE TABLE gift_cards (
    id uuid PRIMARY KEY,                -- the entry of its sale
    customer_id bigint NOT NULL,
    code text NOT NULL UNIQUE
);

-- The feed: see sql/ledger/feed.sql. C reads and writes these tables by column position.

-- A row is never updated, since a writer's dirty scan could then miss it or meet it twice.
CREATE TABLE followers (
    id bigint PRIMARY KEY,              -- random, so that none inherits what another has left in `feed`
    tenant text NOT NULL,               -- blank for all of them
    kinds text[],                       -- null for all of them
    name text NOT NULL,
    created_at timestamptz NOT NULL DEFAULT now()
);
CREATE UNIQUE INDEX followers_by_tenant ON followers (tenant text_pattern_ops, name text_pattern_ops);

-- What each follower has yet to read.
CREATE TABLE feed (
    follower_id bigint,
    queued_at timestamptz,              -- rises strictly within a wallet
    id uuid,                            -- of an entry or an event
    PRIMARY KEY (follower_id, queued_at, id)
) WITH (autovacuum_vacuum_scale_factor = 0.02, autovacuum_vacuum_threshold = 10000, vacuum_truncate = off);

-- One row for each follower. None of its rows is, or ever will be, queued earlier.
CREATE TABLE feed_starts (follower_id bigint, starts_at timestamptz, PRIMARY KEY (follower_id, starts_at));

-- When instruction_maintain last ran in this copy of the database, so it is not dumped. Runs that overlap
-- each add a row, and so never wait for each other.
CREATE TABLE maintenance_runs (ran_at timestamptz NOT NULL DEFAULT clock_timestamp());
ALTER TABLE maintenance_runs REPLICA IDENTITY FULL;

-- What a database needs to be one of several ledgers. These tables are empty until it joins a router.

CREATE SCHEMA instruction_routing;
COMMENT ON SCHEMA instruction_routing IS 'Billing: what a router calls, which may change in any release';

CREATE TABLE membership (
    only_row boolean PRIMARY KEY DEFAULT true CHECK (only_row),
    ledger text NOT NULL,
    peers text[] NOT NULL DEFAULT '{}'  -- the other ledgers
);

-- Each has a row on both its ledgers, once it has arrived: see sql/ledger/remittances.sql.
CREATE TABLE remittances (
    id uuid PRIMARY KEY,                -- of the transfer, draw, payment or reversal
    is_outgoing boolean NOT NULL,
    kind text NOT NULL,                 -- of the entry that it makes on arriving, or erasure
    status text NOT NULL,               -- pending, then delivered or returned
    ledger text NOT NULL,               -- these two are the other side
    party text,
    customer_id bigint,
    entry_id uuid,                      -- null if it made none here
    amount_minor bigint NOT NULL,       -- what the wallet at its end gains
    currency text NOT NULL,
    reference text,                     -- a payment's own
    terms jsonb,                        -- what else the other side needs, until it has answered
    refusal text,                       -- a SQLSTATE
    attempts integer NOT NULL DEFAULT 0,
    created_at timestamptz NOT NULL DEFAULT clock_timestamp()
);
CREATE INDEX remittances_pending ON remittances (created_at) WHERE status = 'pending';
CREATE INDEX remittances_by_customer ON remittances (customer_id, reference);
CREATE INDEX remittances_by_party ON remittances (party);

-- Wallets that only gather revenue for a partner who lives on another ledger.
CREATE TABLE stand_ins (customer_id bigint PRIMARY KEY, ledger text NOT NULL);
