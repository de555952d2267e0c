-- Vouchers' face values. C reads and writes these tables by column position.

-- The money in the newest voucher of each code. Most updates change no indexed column, so with
-- room in the page they write no index. More room would quicken a mass expiry, and slow every issue.
CREATE TABLE voucher_values (
    customer_id bigint,
    issue_id uuid NOT NULL,             -- the entry that funded it
    charge_id uuid NOT NULL,            -- the fee that it came with, or for an import its entry
    value_minor bigint NOT NULL,
    remaining_minor bigint NOT NULL,
    returned_minor bigint NOT NULL,     -- to the issuer
    draws bigint NOT NULL,
    max_draws bigint NOT NULL,
    expires_at timestamptz NOT NULL,    -- infinity for never
    returns_at timestamptz NOT NULL,    -- when what is left is the issuer's again
    is_open_sliced boolean NOT NULL,
    is_drawn boolean NOT NULL,
    is_cancelled boolean NOT NULL,
    code text COLLATE "C",
    least_draw_minor bigint,            -- null in a voucher from before 0.3.0
    target_minor bigint,                -- these two are null unless it accepts payments
    paid_minor bigint,
    PRIMARY KEY (code, customer_id)
) WITH (fillfactor = 75);
CREATE INDEX voucher_values_by_return ON voucher_values (customer_id, returns_at);

-- A draw's entry is in no wallet, so this row has its issuer and keeps its reference unique.
CREATE TABLE draws (
    id uuid PRIMARY KEY,                -- its entry
    customer_id bigint NOT NULL,
    issue_id uuid NOT NULL,
    amount_minor bigint NOT NULL,
    reference text NOT NULL,
    code text COLLATE "C" NOT NULL,
    created_at timestamptz NOT NULL
);
CREATE UNIQUE INDEX draws_by_reference ON draws (reference text_pattern_ops, customer_id);
CREATE INDEX all_draws_by_time ON draws (created_at) WHERE reference <> '';  -- as all_entries_by_time
CREATE INDEX draws_by_customer ON draws (customer_id, created_at);
CREATE INDEX draws_by_code ON draws (code);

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
