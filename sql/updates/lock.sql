-- Starts every update. The tables are locked at once, in the order that calls take them, so that
-- the update waits for calls in flight and does not deadlock with them halfway.
DO $$
BEGIN
    EXECUTE (SELECT 'LOCK TABLE ' || string_agg(oid::regclass::text, ', ' ORDER BY relname <> 'customers', oid)
             FROM pg_class
             WHERE relkind = 'r' AND oid IN (SELECT unnest(extconfig) FROM pg_extension WHERE extname = 'instruction'));
END $$;
