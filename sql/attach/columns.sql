-- Checks the columns and options that instruction_attach is given.

-- The column's type, under any domains.
CREATE OR REPLACE FUNCTION column_type(host regclass, column_name text, argument text) RETURNS pg_type
LANGUAGE plpgsql STABLE AS $$
DECLARE
    attribute record;
    base pg_type;
BEGIN
    SELECT atttypid, attgenerated INTO attribute FROM pg_attribute
    WHERE attrelid = host AND attname = required(column_name, argument) AND attnum > 0 AND NOT attisdropped;
    IF NOT FOUND THEN
        RAISE 'table % has no column "%"', host, column_name
            USING ERRCODE = '22023', HINT = 'Write the name in its exact letter case, without quotes.';
    ELSIF attribute.attgenerated = 'v' THEN
        RAISE '% "%" is a virtual generated column, which triggers cannot read', argument, column_name
            USING ERRCODE = '22023', HINT = 'Declare it STORED.';
    END IF;
    SELECT * INTO base FROM pg_type WHERE oid = attribute.atttypid;
    WHILE base.typtype = 'd' LOOP
        SELECT * INTO base FROM pg_type WHERE oid = base.typbasetype;
    END LOOP;
    RETURN base;
END $$;

-- The column's type must be among `types`, or in one of the pg_type `categories`.
CREATE OR REPLACE FUNCTION checked_column(
    host regclass, column_name text, argument text, wanted text DEFAULT 'a text, integer or uuid',
    types regtype[] DEFAULT '{smallint,integer,bigint,numeric,uuid}', categories "char"[] DEFAULT '{S,E}') RETURNS text
LANGUAGE plpgsql STABLE AS $$
DECLARE
    base pg_type := column_type(host, column_name, argument);
BEGIN
    IF base.oid <> ALL (types) AND base.typcategory <> ALL (categories) THEN
        RAISE '% "%" is of type %', argument, column_name, base.oid::regtype
            USING ERRCODE = '22023', HINT = format('Name %s column.', wanted);
    END IF;
    RETURN column_name;
END $$;

-- A time that is never null would mark every row as deleted, and so as free.
CREATE OR REPLACE FUNCTION checked_deleted_column(host regclass, column_name text) RETURNS text
LANGUAGE plpgsql STABLE STRICT AS $$
BEGIN
    PERFORM checked_column(host, column_name, 'deleted_column', 'a timestamp, boolean or integer',
                           '{smallint,integer,bigint}', '{D,B}');
    IF (column_type(host, column_name, 'deleted_column')).typcategory = 'D'
       AND (SELECT attnotnull FROM pg_attribute WHERE attrelid = host AND attname = column_name) THEN
        RAISE 'deleted_column "%" is never null', column_name
            USING ERRCODE = '22023', HINT = 'Name a column that is null, false or 0 in a live row.';
    END IF;
    RETURN column_name;
END $$;

CREATE OR REPLACE FUNCTION checked_expires_column(host regclass, column_name text, holds_value boolean) RETURNS text
LANGUAGE plpgsql STABLE STRICT AS $$
BEGIN
    IF NOT holds_value THEN
        RAISE 'expires_column needs holds_value' USING ERRCODE = '22023', HINT = 'Only face value expires.';
    END IF;
    RETURN checked_column(host, column_name, 'expires_column', 'a date or timestamp',
                          '{date,timestamp,timestamptz}', '{}');
END $$;

CREATE OR REPLACE FUNCTION check_condition(host regclass, column_name text, wanted jsonb) RETURNS void
LANGUAGE plpgsql STABLE AS $$
DECLARE
    choices jsonb := CASE jsonb_typeof(wanted) WHEN 'array' THEN wanted ELSE jsonb_build_array(wanted) END;
    base regtype := (column_type(host, column_name, 'only_where')).oid;
BEGIN
    PERFORM checked_column(host, column_name, 'only_where', 'a text, integer, boolean or uuid',
                           '{smallint,integer,bigint,uuid}', '{S,E,B}');
    BEGIN
        IF choices = '[]' OR EXISTS (SELECT FROM jsonb_array_elements(choices) AS choice
                                     WHERE jsonb_typeof(choice) IN ('array', 'object')) THEN
            RAISE data_exception;
        END IF;
        EXECUTE format('SELECT array_agg(value::%s) FROM jsonb_array_elements_text($1)', base) USING choices;
    EXCEPTION WHEN data_exception THEN
        RAISE 'only_where gives column "%" a value that no row can have: %', column_name, left(wanted::text, 80)
            USING ERRCODE = '22023', HINT = format('Pass a value of type %s, or a list of them.', base);
    END;
END $$;

CREATE OR REPLACE FUNCTION checked_conditions(host regclass, only_where jsonb) RETURNS jsonb
LANGUAGE plpgsql STABLE STRICT AS $$
BEGIN
    IF only_where IN ('null', '[]', '{}') THEN
        RETURN NULL;
    ELSIF jsonb_typeof(only_where) <> 'object' THEN
        RAISE 'only_where must be a JSON object' USING ERRCODE = '22023', HINT = 'Pass {"owner_type": "user"}.';
    END IF;
    PERFORM check_condition(host, key, value) FROM jsonb_each(only_where);
    RETURN only_where;
END $$;

-- The trigger arguments that follow the path: see src/attach/attachment.c.
CREATE OR REPLACE FUNCTION option_arguments(
    host regclass, only_where jsonb, deleted_column text, deferred boolean, holds_value boolean, expires_column text)
RETURNS text[]
LANGUAGE sql STABLE AS $$
    SELECT ARRAY['', jsonb_object_agg(name, value)::text]
    FROM (VALUES ('only_where', checked_conditions(host, only_where)),
                 ('deleted_column', to_jsonb(checked_deleted_column(host, deleted_column))),
                 ('deferred', to_jsonb(nullif(required(deferred, 'deferred'), false))),
                 ('holds_value', to_jsonb(nullif(required(holds_value, 'holds_value'), false))),
                 ('expires_column', to_jsonb(checked_expires_column(host, expires_column, holds_value))))
        AS options (name, value)
    WHERE value IS NOT NULL HAVING count(*) > 0
$$;

-- Without deleted_column, a code that comes back after a soft delete counts as already paid.
CREATE OR REPLACE FUNCTION warn_of_soft_deletes(host regclass) RETURNS void
LANGUAGE plpgsql STABLE AS $$
DECLARE
    suspect name := (SELECT min(attname) FROM pg_attribute
                     WHERE attrelid = host AND folded(attname) IN ('deletedat', 'deleted', 'isdeleted', 'discardedat'));
BEGIN
    IF suspect IS NOT NULL THEN
        RAISE WARNING 'table % has a column "%", but its rows will count as live whatever that holds', host, suspect
            USING HINT = 'If it marks deleted vouchers, attach the table again with deleted_column.';
    END IF;
END $$;
