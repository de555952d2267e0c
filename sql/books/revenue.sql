-- Where revenue goes, collecting it, and reports on it.

CREATE OR REPLACE FUNCTION @extschema@.instruction_set_destination(index text, user_id instruction.user_id) RETURNS void
LANGUAGE plpgsql SECURITY DEFINER SET search_path = instruction_private, pg_temp AS $$
#variable_conflict use_variable
DECLARE
    currency text;
    item instruction.items;
BEGIN
    PERFORM lock_catalog(), require_unbound('administer');
    IF user_id IS NOT NULL THEN
        currency := (get_customer(user_id, 'administer')).currency;
    END IF;
    IF folded(trimmed(index)) = 'usage' THEN
        UPDATE instruction.currencies AS c SET usage_destination = user_id
        WHERE c.code = currency OR (currency IS NULL AND c.usage_destination IS NOT NULL);
        RETURN;
    END IF;
    item := get_item(index, currency);
    UPDATE instruction.items AS i SET revenue_destination = user_id
    WHERE folded(i.index) = folded(item.index) AND i.currency = coalesce(currency, i.currency);
END $$;
CALL describe('instruction_set_destination', 'Sends an item''s revenue to a customer; null clears it');

-- A wallet has one currency, so each further currency has a system customer of its own.
CREATE OR REPLACE VIEW revenue AS
SELECT i.id AS item_id, i.index, i.name, i.currency,
       least(b.balance_minor, 9223372036854775807)::bigint AS balance_minor,
       coalesce(i.revenue_destination, fallback.user_id, system.user_id, 'system:' || i.currency) AS destination,
       CASE WHEN i.revenue_destination IS NOT NULL THEN 'item' WHEN fallback.id IS NOT NULL THEN 'default'
           ELSE 'system' END
           AS destination_source
FROM item_balances() AS b
JOIN all_items AS i ON i.id = b.item_id
LEFT JOIN customers AS fallback
    ON fallback.user_id = (SELECT revenue_user FROM instruction.settings) AND fallback.currency = i.currency
LEFT JOIN customers AS system ON system.user_id = 'system' AND system.currency = i.currency
WHERE b.balance_minor <> 0;

CREATE OR REPLACE VIEW instruction.pending_revenue WITH (security_barrier) AS
SELECT item_id, index, name, balance_minor, format_money(balance_minor, currency) AS formatted,
       destination, destination_source, currency
FROM revenue WHERE reaches('audit') ORDER BY item_id;
COMMENT ON VIEW instruction.pending_revenue IS 'What each item has earned and not yet paid out';

-- The money waits in the destination's agenda, which counts toward its balance at once. So a
-- collection never takes a wallet's lock, and cannot wait for a charge or hold one up.
CREATE OR REPLACE FUNCTION collect(due revenue, notes text) RETURNS jsonb
LANGUAGE plpgsql AS $$
DECLARE
    recipient customers;
    collection collections;
BEGIN
    IF is_system_user(due.destination) AND NOT EXISTS (SELECT FROM customers WHERE user_id = due.destination) THEN
        INSERT INTO customers (user_id, name, currency) VALUES (due.destination, 'System', due.currency);
    END IF;
    recipient := get_customer(due.destination, 'administer');
    PERFORM require_same_currency(recipient.currency, due.currency, format('the wallet of "%s"', recipient.user_id));
    INSERT INTO collections (id, transfer_id, customer_id, item_id, amount_minor, notes)
    VALUES (new_id(), new_id(), recipient.id, due.item_id, due.balance_minor, notes) RETURNING * INTO collection;
    PERFORM post(NULL, 'collection', collection.id::text, NULL, item_ids => ARRAY[due.item_id],
                 item_amounts => ARRAY[-due.balance_minor],
                 house => jsonb_build_object('transit', due.balance_minor), id => collection.id,
                 currency => due.currency, reason => notes);
    INSERT INTO agenda VALUES (recipient.id, collection.created_at, 'revenue', collection.id);
    RETURN jsonb_build_object('id', collection.id, 'transfer_id', collection.transfer_id);
END $$;

-- With an override, only the items in its currency.
CREATE OR REPLACE FUNCTION collectable(wanted_index text, min_amount numeric, override customers) RETURNS SETOF revenue
LANGUAGE plpgsql STABLE AS $$
DECLARE
    wanted text := folded(trimmed(wanted_index));
BEGIN
    IF wanted <> 'usage' THEN
        PERFORM get_item(wanted_index, override.currency)
            WHERE NOT EXISTS (SELECT FROM deleted_items WHERE folded(index) = wanted);
    END IF;
    RETURN QUERY
    SELECT item_id, index, name, currency, balance_minor, coalesce(override.user_id, destination), destination_source
    FROM revenue
    WHERE balance_minor > 0 AND to_major(balance_minor, currency) >= min_amount
      AND folded(index) = coalesce(wanted, folded(index)) AND currency = coalesce(override.currency, currency)
    ORDER BY item_id;
END $$;

-- `total_minor` is in one currency: the only one present, or else the installation's.
CREATE OR REPLACE FUNCTION totals_json(amounts jsonb) RETURNS jsonb
LANGUAGE sql STABLE AS $$
    WITH totals AS (
        SELECT a.currency, sum(a.amount_minor)::bigint AS total
        FROM jsonb_to_recordset(amounts) AS a (currency text, amount_minor bigint) GROUP BY a.currency
    ), main AS (
        SELECT coalesce((SELECT min(currency) FROM totals HAVING count(*) = 1), currency_code(NULL)) AS currency
    )
    SELECT money_keys('total', coalesce(total, 0), currency)
        || jsonb_build_object('currency', currency, 'formatted', format_money(coalesce(total, 0), currency),
                              'totals_minor', (SELECT coalesce(jsonb_object_agg(t.currency, t.total), '{}')
                                               FROM totals AS t))
    FROM main LEFT JOIN totals USING (currency)
$$;

CREATE OR REPLACE PROCEDURE @extschema@.instruction_collect_revenue(
    index text DEFAULT NULL, min_amount numeric DEFAULT NULL, destination instruction.user_id DEFAULT NULL,
    notes text DEFAULT NULL, preview boolean DEFAULT false, INOUT receipt jsonb DEFAULT NULL)
LANGUAGE plpgsql SECURITY DEFINER SET search_path = instruction_private, pg_temp AS $$
DECLARE
    moves boolean := NOT required(preview, 'preview');
    override customers;
    collected jsonb;
BEGIN
    PERFORM lock_tables() WHERE moves;
    PERFORM require_unbound('administer'), checked_note(notes, 'notes');
    IF destination IS NOT NULL THEN
        override := get_customer(destination, 'administer');
    END IF;
    PERFORM to_minor(coalesce(min_amount, 0), currency_code(override.currency), 'min_amount', 0);
    IF moves THEN
        PERFORM serialize('collection');
        PERFORM require_unbound('administer');  -- again, as after every wait
    END IF;
    SELECT coalesce(jsonb_agg(
        jsonb_build_object('item_id', due.item_id, 'index', due.index, 'name', due.name, 'destination', due.destination,
                           'currency', due.currency) || money_keys('amount', due.balance_minor, due.currency)
        || CASE WHEN moves THEN collect(due, notes) ELSE '{}' END), '[]')
    INTO collected FROM collectable(index, coalesce(min_amount, 0), override) AS due;
    receipt := totals_json(collected) || jsonb_build_object('collections', collected, 'preview', preview);
END $$;
CALL describe('instruction_collect_revenue', 'Moves item balances to their destinations');

CREATE OR REPLACE VIEW instruction.revenue_collections WITH (security_barrier) AS
SELECT k.id, k.item_id, i.index, i.name, k.amount_minor, i.currency, c.user_id AS destination,
       coalesce(k.actor, k.db_role) AS collected_by, k.db_role, k.transfer_id, k.notes, k.created_at
FROM collections AS k JOIN all_items AS i ON i.id = k.item_id JOIN customers AS c ON c.id = k.customer_id
WHERE reaches('audit', c.user_id, c.tenant);
COMMENT ON VIEW instruction.revenue_collections IS 'Every collection of an item''s revenue';

CREATE OR REPLACE FUNCTION @extschema@.instruction_revenue_stats() RETURNS jsonb
LANGUAGE plpgsql STABLE SECURITY DEFINER SET search_path = instruction_private, pg_temp AS $$
BEGIN
    PERFORM require_unbound('audit');
    RETURN jsonb_build_object(
        'pending', (SELECT totals_json(jsonb_agg(jsonb_build_object('currency', currency, 'amount_minor',
                    balance_minor)))
                           || jsonb_build_object('count', count(*)) FROM revenue),
        'all_time', (SELECT totals_json(jsonb_agg(k)) || jsonb_build_object('count', coalesce(sum(k.count), 0))
                     FROM (SELECT currency, sum(amount_minor) AS amount_minor, count(*)
                           FROM instruction.revenue_collections GROUP BY currency) AS k),
        'last_collection', (SELECT to_jsonb(k) || money_keys('amount', k.amount_minor, k.currency)
                                   || jsonb_build_object('created_at', utc(k.created_at))
                            FROM instruction.revenue_collections AS k ORDER BY k.id DESC LIMIT 1));
END $$;
CALL describe('instruction_revenue_stats', 'Revenue pending, collected in all, and the last collection');
