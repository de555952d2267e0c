\echo Use CREATE EXTENSION or ALTER EXTENSION to load this file. \quit

-- Unqualified names are private from here on. Functions that a caller can reach pin this
-- same path, and the helpers that they call inherit it. Nothing here calls a public
-- function: whoever may create in that schema could overload it. Keep the script ASCII, so
-- that it loads in every server encoding.
SET LOCAL search_path = instruction_private, pg_temp;
