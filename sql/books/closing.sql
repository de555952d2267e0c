-- Closing the books.
--
-- Once the writers in flight have ended, a new entry can be dated in the period only if it books what
-- was due. So all wallets are read without a lock, and only those with something due are then taken,
-- settled and read on from where they stood.

CREATE OR REPLACE FUNCTION begin_closing() RETURNS void
LANGUAGE c AS 'MODULE_PATHNAME', 'instruction_begin_closing';

CREATE OR REPLACE FUNCTION record_spans(period periods, spans wallet_span[]) RETURNS void
LANGUAGE sql AS $$
    INSERT INTO book_totals
    SELECT period.id, customer_id, day, first_at, tenant, currency, kind, account, item_id, label, units, amount_minor,
           promotional_minor, tax_minor
    FROM summed_totals(spans, period.starts_at, period.ends_at, NULL, false, NULL);
    INSERT INTO sealed_spans
    SELECT sealed.* FROM unnest(spans) AS span, sealed_span(period, span, gen_random_uuid()) AS sealed
    WHERE sealed.entries > 0
$$;

CREATE OR REPLACE FUNCTION record_in_steps(period periods, spans wallet_span[], started_at timestamptz) RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
    total integer := cardinality(spans);
    step integer := greatest(total / 10, 100);
BEGIN
    FOR done IN 0 .. total - 1 BY step LOOP
        PERFORM record_spans(period, spans[done + 1:done + step]);
        PERFORM report_progress('closing wallets', started_at, least(done + step, total), total);
    END LOOP;
END $$;

-- A wallet with something due is cut after its newest entry, and `later` has the rest of it.
CREATE OR REPLACE FUNCTION cut_spans(period periods, OUT booked wallet_span[], OUT later wallet_span[])
LANGUAGE sql STABLE AS $$
    SELECT array_agg((customer_id, after, least(upto, cut))::wallet_span ORDER BY customer_id),
           coalesce(array_agg((customer_id, greatest(after, cut), 'infinity')::wallet_span)
                        FILTER (WHERE cut IS NOT NULL), '{}')
    FROM spans_between(period.starts_at, period.ends_at) AS span
    LEFT JOIN (SELECT customer_id, (newest_entry(customer_id)).created_at AS cut FROM agenda AS a
               WHERE due_at < period.ends_at
                 AND NOT EXISTS (SELECT FROM waiting_payments WHERE id = a.source_id AND created_at >= period.ends_at)
               GROUP BY customer_id) AS due USING (customer_id)
$$;

CREATE OR REPLACE FUNCTION settle_spans(spans wallet_span[], started_at timestamptz) RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
    owners text[] := ARRAY(SELECT user_id FROM unnest(spans) AS span JOIN customers AS c ON c.id = span.customer_id
                           ORDER BY user_id COLLATE "C");
BEGIN
    FOR position IN 1 .. cardinality(owners) LOOP
        PERFORM claim(owners[position], 'administer');
        IF position % 1000 = 0 THEN
            PERFORM report_progress('settling wallets', started_at, position, cardinality(owners));
        END IF;
    END LOOP;
END $$;

-- Each customer with an entry in a month that is now wholly closed. The operator does not invoice itself.
CREATE OR REPLACE FUNCTION number_invoices(period periods) RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
    zone text := (settings()).time_zone;
BEGIN
    INSERT INTO invoice_numbers
    SELECT customer_id, day, (SELECT coalesce(max(number), 0) FROM invoice_numbers)
                             + row_number() OVER (ORDER BY day, customer_id), period.id, min(c.name)
    FROM book_totals AS t JOIN customers AS c ON c.id = t.customer_id
    WHERE day >= month_of(day_of(period.starts_at, zone)) AND day < month_of(day_of(period.ends_at, zone))
      AND NOT is_system_user(c.user_id) AND (is_wallet_account(account) OR item_id IS NOT NULL)
    GROUP BY customer_id, day;
END $$;

CREATE OR REPLACE FUNCTION close_period(period periods) RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
    started_at timestamptz := clock_timestamp();
    spans record;
BEGIN
    spans := cut_spans(period);
    PERFORM record_in_steps(period, spans.booked, started_at);
    PERFORM settle_spans(spans.later, started_at);
    PERFORM record_spans(period, spans.later);
    PERFORM number_invoices(period), record_positions(period), issue_documents(period);
    period.entries := (SELECT coalesce(sum(entries), 0) FROM sealed_spans WHERE period_id = period.id);
    INSERT INTO periods VALUES (period.id, period.starts_at, period.ends_at, period.entries, seal_of(period));
    PERFORM forget_billing_details(ARRAY(TABLE erased_customers INTERSECT SELECT customer_id FROM billing_details));
END $$;

CREATE OR REPLACE VIEW instruction.periods WITH (security_barrier) AS
SELECT id, nullif(starts_at, '-infinity') AS since, ends_at - interval '1 microsecond' AS through,
       CASE WHEN reaches('audit') THEN entries END AS entries, encode(seal, 'hex') AS seal, closed_at,
       coalesce(actor, db_role) AS closed_by
FROM periods ORDER BY id;
COMMENT ON VIEW instruction.periods IS 'Closed periods and their seals';

CREATE OR REPLACE FUNCTION @extschema@.instruction_close_books(through instruction.moment) RETURNS jsonb
LANGUAGE plpgsql SECURITY DEFINER SET search_path = instruction_private, pg_temp AS $$
DECLARE
    period periods;
    is_replay boolean;
BEGIN
    -- lock_tables() would say so, but two closes that held those locks would wait for each other.
    IF is_read_only() THEN
        RAISE 'cannot close the books in a read-only transaction'
            USING ERRCODE = '25006', HINT = 'Close them on the primary.';
    END IF;
    LOCK TABLE periods, book_totals, sealed_spans, invoice_numbers, partner_positions, billing_details, exemptions,
        documents IN ROW EXCLUSIVE MODE;
    PERFORM require_unbound('administer'), require_read_committed('closing the books'), settings();
    period.ends_at := instant_after(required(through, 'through'), 'through');
    IF period.ends_at > clock_timestamp() OR NOT isfinite(period.ends_at) THEN
        RAISE 'through % is not a past date or time', through
            USING ERRCODE = '22023', HINT = 'A date counts to its end, so the latest is yesterday.';
    END IF;
    PERFORM begin_closing();
    PERFORM lock_tables(), require_unbound('administer');  -- again, as after every wait
    period.starts_at := closed_until();
    is_replay := EXISTS (SELECT FROM periods WHERE ends_at = period.ends_at);
    IF period.ends_at < period.starts_at AND NOT is_replay THEN
        RAISE 'the books are already closed past %', through USING ERRCODE = 'IN007', HINT = 'See instruction.periods.';
    ELSIF NOT is_replay THEN
        period.id := (SELECT coalesce(max(id), 0) + 1 FROM periods);
        PERFORM close_period(period);
    END IF;
    RETURN (SELECT to_jsonb(p) || jsonb_build_object('since', utc(p.since), 'through', utc(p.through),
                                                     'closed_at', utc(p.closed_at), 'replayed', is_replay)
            FROM instruction.periods AS p WHERE p.through = period.ends_at - interval '1 microsecond');
END $$;
CALL describe('instruction_close_books', 'Makes every figure up to a past date or time final, and seals it');
