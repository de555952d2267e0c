-- Released signatures that have since gained arguments. A host's views and functions may be bound
-- to them, so they stay for good.

CREATE OR REPLACE FUNCTION checkout_0_1_0(quote_id uuid, reference text, use_credit boolean DEFAULT true) RETURNS jsonb
LANGUAGE plpgsql SECURITY DEFINER SET search_path = instruction_private, pg_temp AS $$
BEGIN
    RETURN check_out(quote_id, reference, use_credit, NULL);
END $$;
