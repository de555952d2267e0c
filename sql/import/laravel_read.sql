-- Reads a Laravel installation's tables into one document. This runs as the caller, so an
-- import reaches only what the caller may read, and runs nobody's views with more privilege.

CREATE OR REPLACE FUNCTION read_laravel(source_schema text) RETURNS jsonb
LANGUAGE plpgsql STABLE SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    vouchers_by_wallet CONSTANT text := $sql$
        SELECT jsonb_object_agg(id, vouchers) FROM (
            SELECT w.id, jsonb_agg(DISTINCT to_jsonb(v)) AS vouchers FROM %1$I.wallets AS w
            JOIN %1$I.voucher_entity AS e ON (e.entity_type, e.entity_id) = (w.holder_type, w.holder_id)
            JOIN %1$I.vouchers AS v ON v.id = e.voucher_id
            WHERE w.balance > 0 GROUP BY w.id) AS linked$sql$;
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
    IF (SELECT count(*) FROM pg_class AS c JOIN pg_namespace AS n ON n.oid = c.relnamespace
        WHERE n.nspname = source_schema AND c.relname IN ('vouchers', 'voucher_entity')
          AND has_table_privilege(c.oid, 'SELECT')) = 2 THEN
        EXECUTE format(vouchers_by_wallet, source_schema) INTO found_rows;
        document := document || jsonb_build_object('vouchers', found_rows);
    END IF;
    RETURN document;
END $$;
