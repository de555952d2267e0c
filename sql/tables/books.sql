-- The rows that reports work with.

CREATE TYPE bill_sales AS (
    customer_id bigint,
    digest uuid,
    charges bigint,
    refunded numeric[]                  -- by line
);

CREATE TYPE trial_price AS (item_id integer, price_minor bigint);
