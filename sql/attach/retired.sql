-- Released signatures that have since gained arguments. A host's views and functions may be bound
-- to them, so they stay for good.

CREATE OR REPLACE FUNCTION attach_0_1_0(
    table_name regclass, user_column text, instructions_column text, code_column text,
    campaign_column text DEFAULT NULL, instructions_path text[] DEFAULT NULL) RETURNS void
LANGUAGE plpgsql SECURITY DEFINER SET search_path = instruction_private, pg_temp AS $$
BEGIN
    PERFORM attach(table_name, user_column, instructions_column, code_column, campaign_column, instructions_path);
END $$;
