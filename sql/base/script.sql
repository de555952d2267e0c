-- Helpers for the install and update scripts.

CREATE OR REPLACE VIEW members AS
SELECT classid, objid FROM pg_depend
WHERE (refclassid, refobjid, deptype)
    = ('pg_extension'::regclass, (SELECT oid FROM pg_extension WHERE extname = 'instruction'), 'e');

-- COMMENT ON by name alone would stop an update wherever a host has overloaded that name.
CREATE OR REPLACE PROCEDURE describe(routine name, description text)
LANGUAGE plpgsql AS $$
DECLARE
    described regprocedure;
BEGIN
    SELECT p.oid INTO STRICT described FROM pg_proc AS p
    WHERE p.proname = routine
      AND p.pronamespace::regnamespace::text NOT IN ('instruction_private', 'pg_catalog')
      AND (p.tableoid, p.oid) IN (TABLE members);
    EXECUTE format('COMMENT ON ROUTINE %s IS %L', described, description);
END $$;

-- A GRANT in an extension's script counts as part of the extension, and pg_dump leaves it out.
CREATE OR REPLACE FUNCTION run_outside_extension(command text) RETURNS void
LANGUAGE c STRICT AS 'MODULE_PATHNAME', 'instruction_run_outside_extension';

CREATE OR REPLACE FUNCTION library_version() RETURNS text
STABLE PARALLEL SAFE RETURN coalesce(current_setting('instruction.version', true), '0.1.0');

-- Returns the version. A library would misread the tables of another version.
CREATE OR REPLACE FUNCTION checked_version() RETURNS text
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    installed text := (SELECT extversion FROM pg_extension WHERE extname = 'instruction');
BEGIN
    IF installed <> library_version() THEN
        RAISE 'this connection has loaded instruction %, but the database has %', library_version(), installed
            USING ERRCODE = 'IN007', HINT = 'Reconnect, and run ALTER EXTENSION instruction UPDATE if that is due.';
    END IF;
    RETURN installed;
END $$;
