-- Reads a Laravel installation's tables into one document. This runs as the caller, so an
-- import reaches only what the caller may read, and runs nobody's views with more privilege.

CREATE OR REPLACE FUNCTION read_laravel(source_schema text) RETURNS jsonb
LANGUAGE plpgsql STABLE SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    document jsonb := jsonb_build_object('schema', source_schema);
    part record;
    source regclass;
    found_rows jsonb;
BEGIN
    FOR part IN SELECT * FROM (VALUES
        ('items', '{instruction_items}'::text[], true, 'to_jsonb(t)'),
        ('history', '{instruction_item_price_histories,instruction_item_price_history}', false, 'to_jsonb(t)'),
        ('wallets', '{wallets}', true, 'to_jsonb(t) - ''{meta,uuid,name,description,created_at,updated_at}''::text[]'),
        ('users', '{users}', true, 'jsonb_build_object(''id'', t.id, ''name'', t.name, ''email'', t.email)')
    ) AS p (name, tables, is_required, projection) LOOP
        SELECT c.oid INTO source FROM pg_class AS c JOIN pg_namespace AS n ON n.oid = c.relnamespace
        WHERE n.nspname = source_schema AND c.relname = ANY (part.tables) ORDER BY c.relname LIMIT 1;
        IF source IS NULL AND part.is_required THEN
            RAISE 'schema "%" has no table %', source_schema, part.tables[1]
                USING ERRCODE = 'IN003', HINT = 'Name the schema that holds the Laravel tables.';
        END IF;
        CONTINUE WHEN source IS NULL;
        EXECUTE format('SELECT jsonb_agg(%s ORDER BY t.id) FROM %s AS t', part.projection, source) INTO found_rows;
        document := document || jsonb_build_object(part.name, coalesce(found_rows, '[]'));
    END LOOP;
    RETURN document;
END $$;
