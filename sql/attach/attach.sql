-- Billing on insert into a host table. The triggers' arguments are the only record of an
-- attachment, so it is dumped, restored and dropped with the table.

CREATE OR REPLACE FUNCTION voucher_trigger() RETURNS trigger
LANGUAGE c AS 'MODULE_PATHNAME', 'instruction_voucher_trigger';

-- A billed code is not billed again, so it must not come back with features that were never paid for.
CREATE OR REPLACE FUNCTION refuse_unpaid_features(owner bigint, codes text[], payload jsonb) RETURNS void
LANGUAGE plpgsql SECURITY DEFINER SET search_path = instruction_private, pg_temp AS $$
DECLARE
    unpaid record;
BEGIN
    SELECT v.code, i.index INTO unpaid
    FROM (SELECT charge_id, min(code) AS code FROM vouchers WHERE code = ANY (codes) AND customer_id = owner
          GROUP BY 1) AS v
    JOIN charges AS c ON c.id = v.charge_id
    CROSS JOIN matches(payload, (c.bill).currency, 1) AS wanted
    JOIN instruction.items AS i ON i.id = wanted.item_id AND price_at(i, clock_timestamp()) > 0
    WHERE NOT EXISTS (SELECT FROM bill_lines AS l WHERE (l.customer_id, l.digest, l.item_id) = (owner, c.digest, i.id)
                                                    AND l.pay_count >= wanted.pay_count)
      AND NOT EXISTS (SELECT FROM matches_or_none(c.bill) AS had
                      WHERE had.item_id = i.id AND had.pay_count >= wanted.pay_count)
    LIMIT 1;
    IF FOUND THEN
        RAISE 'voucher "%" is already billed, but without %', unpaid.code, unpaid.index
            USING ERRCODE = 'IN008', HINT = 'Refund that voucher first, or use another code.';
    END IF;
END $$;

CREATE OR REPLACE VIEW attachments AS
SELECT t.tgrelid::regclass AS table_name,
       ARRAY(SELECT convert_from(decode(replace(piece, ' ', ''), 'hex'), getdatabaseencoding())
             FROM string_to_table(regexp_replace(encode(t.tgargs, 'hex'), '..', '\& ', 'g'), '00 ')
                  WITH ORDINALITY AS a (piece, position)
             WHERE position <= t.tgnargs ORDER BY position) AS arguments,
       t.tgenabled IN ('O', 'A') AS enabled
FROM pg_trigger AS t
WHERE t.tgname = 'instruction_bill' AND t.tgfoid = 'voucher_trigger'::regproc;

CREATE OR REPLACE VIEW instruction.attached_tables AS
SELECT table_name, arguments[1] AS user_column, arguments[2] AS instructions_column, arguments[3] AS code_column,
       nullif(arguments[4], '') AS campaign_column, arguments[5:] AS instructions_path, enabled
FROM attachments;
COMMENT ON VIEW instruction.attached_tables IS 'Tables whose inserts are billed, and their partitions';

CREATE OR REPLACE FUNCTION with_descendants(root regclass) RETURNS SETOF regclass
LANGUAGE sql STABLE AS $$
    WITH RECURSIVE family (member) AS (
        SELECT root::oid UNION SELECT inhrelid FROM pg_inherits JOIN family ON inhparent = member
    )
    SELECT member::regclass FROM family
$$;

-- A statement trigger fires only for the table that the statement names, so each partition needs its own.
CREATE OR REPLACE FUNCTION add_triggers(root regclass, arguments text[]) RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
    command text;
BEGIN
    FOR command IN
        SELECT format('CREATE OR REPLACE TRIGGER %I %s ON %s %s EXECUTE FUNCTION voucher_trigger(%s)',
                      t.name, t.event, member, t.transitions,
                      (SELECT string_agg(quote_literal(argument), ', ') FROM unnest(arguments) AS argument))
        FROM with_descendants(root) AS member, (VALUES
            ('instruction_bill', 'AFTER INSERT', 'REFERENCING NEW TABLE AS new_rows'),
            ('instruction_guard', 'AFTER UPDATE', 'REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows'),
            ('instruction_free', 'AFTER DELETE', 'REFERENCING OLD TABLE AS old_rows'),
            ('instruction_free_all', 'BEFORE TRUNCATE', '')) AS t (name, event, transitions)
    LOOP
        EXECUTE command;
    END LOOP;
END $$;

-- Writes through an unattached parent would go unbilled and unguarded.
CREATE OR REPLACE FUNCTION refuse_lone_partition(partition regclass, parent regclass) RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
    RAISE 'table % must be billed together with %', partition, parent
        USING ERRCODE = '22023', HINT = 'Attach or detach the parent table itself.';
END $$;

CREATE OR REPLACE FUNCTION check_host_table(host regclass) RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
    relation pg_class;
BEGIN
    PERFORM require_unbound('administer'), required(host, 'table_name');
    SELECT * INTO relation FROM pg_class WHERE oid = host;
    IF NOT FOUND OR relation.relkind NOT IN ('r', 'p')
        OR relation.relnamespace = 'instruction_private'::regnamespace THEN
        RAISE '% is not a table that can be billed', host
            USING ERRCODE = '22023', HINT = 'Name an ordinary or a partitioned table.';
    ELSIF NOT has_table_privilege(caller(), host, 'TRIGGER') THEN
        RAISE 'permission denied for table %', host
            USING ERRCODE = '42501', HINT = 'Its owner can GRANT TRIGGER on it.';
    END IF;
    PERFORM refuse_lone_partition(host, inhparent) FROM pg_inherits WHERE inhrelid = host;
END $$;

CREATE OR REPLACE FUNCTION checked_column(host regclass, column_name text, argument text, holds_json boolean)
RETURNS text
LANGUAGE plpgsql STABLE AS $$
DECLARE
    column_type pg_type;
BEGIN
    SELECT t.* INTO column_type FROM pg_attribute AS a JOIN pg_type AS t ON t.oid = a.atttypid
    WHERE a.attrelid = host AND a.attname = required(column_name, argument) AND a.attnum > 0;
    IF NOT FOUND THEN
        RAISE 'table % has no column "%"', host, column_name
            USING ERRCODE = '22023', HINT = 'Write the name in its exact letter case, without quotes.';
    END IF;
    WHILE column_type.typtype = 'd' LOOP
        SELECT * INTO column_type FROM pg_type WHERE oid = column_type.typbasetype;
    END LOOP;
    IF holds_json AND column_type.oid NOT IN ('json'::regtype, 'jsonb'::regtype) THEN
        RAISE '% "%" is of type %', argument, column_name, column_type.oid::regtype
            USING ERRCODE = '22023', HINT = 'Name a json or jsonb column.';
    ELSIF NOT holds_json AND column_type.typcategory NOT IN ('S', 'E')
          AND column_type.oid <> ALL ('{smallint,integer,bigint,numeric,uuid}'::regtype[]) THEN
        RAISE '% "%" is of type %', argument, column_name, column_type.oid::regtype
            USING ERRCODE = '22023', HINT = 'Name a text, integer or uuid column.';
    END IF;
    RETURN column_name;
END $$;

CREATE OR REPLACE FUNCTION @extschema@.instruction_attach(
    table_name regclass, user_column text, instructions_column text, code_column text,
    campaign_column text DEFAULT NULL, instructions_path text[] DEFAULT NULL) RETURNS void
LANGUAGE plpgsql SECURITY DEFINER SET search_path = instruction_private, pg_temp AS $$
BEGIN
    PERFORM check_host_table(table_name), settings();
    PERFORM add_triggers(table_name, ARRAY[
        checked_column(table_name, user_column, 'user_column', false),
        checked_column(table_name, instructions_column, 'instructions_column', true),
        checked_column(table_name, code_column, 'code_column', false),
        CASE WHEN campaign_column IS NULL THEN ''
            ELSE checked_column(table_name, campaign_column, 'campaign_column', false) END]
        || ARRAY(SELECT checked_key(segment, 'a segment of instructions_path')
                 FROM unnest(instructions_path) AS segment));
END $$;
CALL describe('instruction_attach', 'Bills each row inserted into a table as one voucher');

CREATE OR REPLACE FUNCTION @extschema@.instruction_detach(table_name regclass) RETURNS void
LANGUAGE plpgsql SECURITY DEFINER SET search_path = instruction_private, pg_temp AS $$
DECLARE
    command text;
BEGIN
    PERFORM check_host_table(table_name);
    FOR command IN
        SELECT format('DROP TRIGGER %I ON %s', t.tgname, member)
        FROM with_descendants(table_name) AS member JOIN pg_trigger AS t ON t.tgrelid = member
        WHERE t.tgfoid = 'voucher_trigger'::regproc
    LOOP
        EXECUTE command;
    END LOOP;
    IF NOT FOUND THEN
        RAISE NOTICE 'table % is not attached', table_name;
    END IF;
END $$;
CALL describe('instruction_detach', 'Stops billing a table''s inserts');

-- Only links made in this transaction count: a restore brings each partition's triggers itself.
CREATE OR REPLACE FUNCTION follow_partitions() RETURNS event_trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path = instruction_private, pg_temp AS $$
DECLARE
    link record;
BEGIN
    FOR link IN
        SELECT i.inhrelid, i.inhparent, parent.arguments
        FROM pg_inherits AS i
        LEFT JOIN attachments AS parent ON parent.table_name = i.inhparent
        LEFT JOIN attachments AS child ON child.table_name = i.inhrelid
        WHERE age(i.xmin) <= 0 AND parent.arguments IS DISTINCT FROM child.arguments
    LOOP
        IF link.arguments IS NOT NULL THEN
            PERFORM add_triggers(link.inhrelid, link.arguments);
        ELSE
            PERFORM refuse_lone_partition(link.inhrelid, link.inhparent);
        END IF;
    END LOOP;
END $$;

DROP EVENT TRIGGER IF EXISTS instruction_follow_partitions;
CREATE EVENT TRIGGER instruction_follow_partitions ON ddl_command_end
WHEN TAG IN ('CREATE TABLE', 'ALTER TABLE', 'CREATE SCHEMA', 'CREATE FOREIGN TABLE')
    EXECUTE FUNCTION follow_partitions();
