-- Lets an integer or a uuid be a reference, and a time be a month.
--
-- The released arguments must keep their types, so these are overloads. They are in pg_catalog, which every
-- search_path has and no gateway publishes: PostgREST and PostGraphile refuse a name that is overloaded.
-- Each runs as its caller, and only converts that one argument.

DO $$
DECLARE
    command text;
BEGIN
    FOR command IN
        SELECT format('CREATE OR REPLACE FUNCTION pg_catalog.%I(%s) RETURNS jsonb RETURN %s.%1$I(%4$s)', p.proname,
                      regexp_replace(pg_get_function_arguments(p.oid), '\mreference text\M', 'reference ' || given),
                      p.pronamespace::regnamespace, passed.arguments)
        FROM pg_proc AS p, unnest('{bigint,uuid}'::text[]) AS given, LATERAL (
            SELECT string_agg('$' || position || CASE name WHEN 'reference' THEN '::text' ELSE '' END, ', '
                              ORDER BY position)
            FROM unnest(p.proargnames) WITH ORDINALITY AS a (name, position)) AS passed (arguments)
        WHERE p.pronamespace = function_schema() AND (p.tableoid, p.oid) IN (TABLE members)
          AND p.prokind = 'f' AND 'reference' = ANY (p.proargnames[:p.pronargs])
        ORDER BY p.proname, given
    LOOP
        EXECUTE command;
    END LOOP;
END $$;

CREATE OR REPLACE PROCEDURE pg_catalog.instruction_transfer(
    from_user instruction.user_id, to_user instruction.user_id, amount numeric, reference bigint,
    notes text DEFAULT NULL, INOUT receipt jsonb DEFAULT NULL)
BEGIN ATOMIC SELECT @extschema@.instruction_send(from_user, to_user, amount, reference::text, notes); END;

CREATE OR REPLACE PROCEDURE pg_catalog.instruction_transfer(
    from_user instruction.user_id, to_user instruction.user_id, amount numeric, reference uuid,
    notes text DEFAULT NULL, INOUT receipt jsonb DEFAULT NULL)
BEGIN ATOMIC SELECT @extschema@.instruction_send(from_user, to_user, amount, reference::text, notes); END;

-- A literal comes here too, so whatever a date accepts must mean what it did.
CREATE OR REPLACE FUNCTION day_named(moment text) RETURNS date
LANGUAGE plpgsql STABLE STRICT SECURITY DEFINER SET search_path = instruction_private, pg_temp AS $$
BEGIN
    IF moment ~ '^\d{4}-\d\d-\d\d[T ]\d+:[\d:.]+ ?[-+Z]' THEN
        RETURN (moment::timestamptz AT TIME ZONE (settings()).time_zone)::date;
    END IF;
    RETURN moment::date;
END $$;

CREATE OR REPLACE FUNCTION pg_catalog.instruction_monthly_charges(user_id instruction.user_id, month instruction.moment)
RETURNS numeric
STABLE RETURN @extschema@.instruction_monthly_charges(user_id, day_named(month));
