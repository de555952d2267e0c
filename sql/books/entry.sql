-- One entry, with all that belongs to it.

CREATE OR REPLACE FUNCTION entry_lines(e entries) RETURNS jsonb
LANGUAGE plpgsql STABLE AS $$
BEGIN
    IF e.bill_digest IS NOT NULL THEN
        RETURN (SELECT jsonb_agg(to_jsonb(l) - '{charge_id,user_id,created_at}'::text[]
                                 || money_keys('unit_price', l.unit_price_minor, e.currency)
                                 || money_keys('price', l.price_minor, e.currency)
                                 || money_keys('tax', l.tax_minor, e.currency) ORDER BY l.line)
                FROM instruction.charge_lines AS l WHERE l.charge_id = e.id);
    END IF;
    RETURN (SELECT jsonb_agg(jsonb_build_object('line', l.line, 'item_id', l.item_id, 'currency', e.currency,
                                                'index', (SELECT index FROM all_items WHERE id = l.item_id))
                             || money_keys('price', l.amount, e.currency)
                             || money_keys('tax', coalesce(l.tax, 0), e.currency) ORDER BY l.line)
            FROM unnest(e.item_ids, e.item_amounts, e.item_taxes) WITH ORDINALITY AS l (item_id, amount, tax, line));
END $$;

-- Refunds or reversals, oldest first.
CREATE OR REPLACE FUNCTION listed_undoings(ids uuid[], amounts bigint[]) RETURNS jsonb
LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN (SELECT coalesce(jsonb_agg(jsonb_build_object('id', e.id, 'reference', shown.reference, 'reason', e.reason,
                                                         'created_at', utc(e.created_at))
                                      || money_keys('amount', undoing.amount, e.currency) ORDER BY e.created_at), '[]')
            FROM unnest(ids, amounts) AS undoing (id, amount),
                 LATERAL (SELECT * FROM entries WHERE id = undoing.id OFFSET 0) AS e, shown_call(e) AS shown);
END $$;

CREATE OR REPLACE FUNCTION entry_codes(e entries) RETURNS jsonb
LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN coalesce(to_jsonb(coalesce(e.voucher_codes, (SELECT voucher_codes FROM refunds WHERE id = e.id))),
                    jsonb_path_query_array(e.details, '$.code ? (@ != null)'), '[]');
END $$;

-- A refund or a reversal can name a hold or a checkout, but is stored against what settled that.
CREATE OR REPLACE FUNCTION described_entry(e entries, user_id text) RETURNS jsonb
LANGUAGE plpgsql STABLE AS $$
DECLARE
    undone_id uuid := coalesce((SELECT settled_by FROM holds WHERE id = e.id), e.id);
BEGIN
    RETURN (SELECT jsonb_build_object(
                'id', e.id, 'kind', e.kind, 'user_id', user_id, 'reference', shown.reference, 'currency', e.currency,
                'created_at', utc(e.created_at), 'reason', e.reason, 'campaign', e.campaign,
                'details', entry_details(e, shown.details), 'lines', coalesce(entry_lines(e), '[]'),
                'codes', entry_codes(e),
                'refunds', (SELECT listed_undoings(array_agg(id), array_agg(amount_minor)) FROM refunds
                            WHERE charge_id = undone_id),
                'reversals', (SELECT listed_undoings(array_agg(id), array_agg(amount_minor)) FROM reversals
                              WHERE original_id = undone_id))
            || money_keys('amount', e.amount_minor, e.currency)
            || money_keys('balance', CASE WHEN e.customer_id IS NOT NULL THEN e.balance_minor END, e.currency)
            FROM shown_call(e) AS shown);
END $$;

CREATE OR REPLACE FUNCTION @extschema@.instruction_entry(id uuid) RETURNS jsonb
LANGUAGE plpgsql STABLE SECURITY DEFINER SET search_path = instruction_private, pg_temp SET jit = off
SET plan_cache_mode = force_generic_plan SET enable_seqscan = off AS $$
DECLARE
    wanted uuid := id;
    entry entries;
    customer customers;
BEGIN
    PERFORM require_any('read'), required(wanted, 'id');
    entry := entry_by_id(wanted);
    SELECT * INTO customer FROM customers AS c WHERE c.id = owner_id(entry);
    IF entry.id IS NULL OR NOT may_read(customer) THEN
        RAISE 'unknown entry %', wanted USING ERRCODE = 'IN003',
            HINT = 'instruction_find() gives the id of a reference. '
                   'What has fallen due has no entry until it is booked.';
    END IF;
    RETURN described_entry(entry, customer.user_id);
END $$;
CALL describe('instruction_entry', 'One entry, with its lines, codes, refunds and reversals');
