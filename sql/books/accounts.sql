-- Days, accounts and stretches of wallets. src/books/accounts.c says which account each leg belongs to.

CREATE OR REPLACE FUNCTION day_start(day date, zone text) RETURNS timestamptz
IMMUTABLE PARALLEL SAFE RETURN day::timestamp AT TIME ZONE zone;

-- Agrees with day_start even where midnight comes twice.
CREATE OR REPLACE FUNCTION day_of(moment timestamptz, zone text) RETURNS date
LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'instruction_day_of';

CREATE OR REPLACE FUNCTION month_of(day date) RETURNS date
IMMUTABLE PARALLEL SAFE RETURN date_trunc('month', day::timestamp)::date;

-- The first instant of a moment's day or month.
CREATE OR REPLACE FUNCTION unit_start(moment timestamptz, unit text, zone text) RETURNS timestamptz
IMMUTABLE PARALLEL SAFE RETURN day_start(date_trunc(unit, day_of(moment, zone)::timestamp)::date, zone);

CREATE OR REPLACE FUNCTION is_wallet_account(account text) RETURNS boolean
IMMUTABLE PARALLEL SAFE RETURN account IN ('customer_funds', 'operator_funds', 'promotional_credit', 'receivables');

-- For each wallet, the stretch that can hold entries whose true time is in the range.
CREATE OR REPLACE FUNCTION spans_between(since timestamptz, until timestamptz, only_customer bigint DEFAULT NULL)
RETURNS SETOF wallet_span
LANGUAGE sql STABLE AS $$
    SELECT id, since - interval '1 microsecond', search_end(c, until) - interval '1 microsecond' FROM customers AS c
    WHERE only_customer IS NULL OR id = only_customer
    UNION ALL
    SELECT 0, since - interval '1 microsecond', until - interval '1 microsecond' WHERE only_customer IS NULL
$$;

-- In order. Only the entries that are in no wallet can share a time.
CREATE OR REPLACE FUNCTION span_entries(span wallet_span) RETURNS SETOF entries
LANGUAGE sql STABLE AS $$
    (SELECT * FROM entries WHERE customer_id = span.customer_id AND created_at > span.after AND created_at <= span.upto
     ORDER BY created_at)
    UNION ALL
    (SELECT * FROM entries
     WHERE span.customer_id = 0 AND customer_id IS NULL AND created_at > span.after AND created_at <= span.upto
     ORDER BY created_at, id)
$$;
