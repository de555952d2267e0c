-- The records of an import.

-- What earlier runs brought over, by the source's table and id.
CREATE TABLE imported_rows (
    source text,
    source_id text,
    item_id integer,
    amount numeric,
    currency text,
    origin text NOT NULL,               -- the schema and prefix: ids mean nothing in another installation
    PRIMARY KEY (source, source_id)
);

CREATE TYPE import_options AS (user_types text[], item_types text[], wallet_slug text, time_zone text, user_prefix text,
                               origin text, cash_types text[]);

CREATE TYPE import_outcome AS (source text, source_id text, status text, reason text, amount numeric, currency text);
