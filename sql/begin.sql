\echo Use "CREATE EXTENSION instruction" to load this file. \quit

DO $$
BEGIN
    IF current_schema() <> 'instruction' THEN
        CREATE SCHEMA instruction;
        COMMENT ON SCHEMA instruction IS 'Billing: public tables and views';
    END IF;
END $$;

CREATE SCHEMA instruction_private;
COMMENT ON SCHEMA instruction_private IS 'Billing: internals, which may change in any release';

-- Unqualified names are private from here on. Functions that a caller can reach pin this
-- same path, and the helpers that they call inherit it. Nothing here calls a public
-- function: whoever may create in that schema could overload it. Keep the script ASCII, so
-- that it loads in every server encoding.
SET LOCAL search_path = instruction_private, pg_temp;
