-- Keeps every partition of an attached table billed.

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
ALTER EVENT TRIGGER instruction_follow_partitions ENABLE ALWAYS;

-- A superuser can switch event triggers off, and a partition made meanwhile is not billed.
CREATE OR REPLACE VIEW verify_attachments (subject, expected, actual) AS
SELECT 'billing triggers of ' || i.inhrelid::regclass, 1::numeric, 0::numeric
FROM attachments AS parent JOIN pg_inherits AS i ON i.inhparent = parent.table_name
LEFT JOIN attachments AS child ON child.table_name = i.inhrelid
WHERE child.arguments IS DISTINCT FROM parent.arguments;
