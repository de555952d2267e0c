-- What applies to many objects at once. A new table must find its place in these lists.

DO $$
DECLARE
    target text;
BEGIN
    -- The tables that the engine's cache is compiled from. Logical replication fires only
    -- row triggers that are enabled always.
    FOREACH target IN ARRAY ARRAY['instruction.settings', 'instruction.currencies', 'instruction.items',
                                  'instruction.business_types', 'instruction.volume_tiers', 'instruction.plans',
                                  'instruction.usage_tiers', 'price_schedule', 'grants', 'live_marks',
                                  'periods'] LOOP
        EXECUTE format('CREATE OR REPLACE TRIGGER version_row BEFORE INSERT OR UPDATE OR DELETE ON %1$s
                        FOR EACH ROW EXECUTE FUNCTION catalog_changed();
                        CREATE OR REPLACE TRIGGER version AFTER INSERT OR UPDATE OR DELETE OR TRUNCATE ON %1$s
                        EXECUTE FUNCTION catalog_changed();
                        ALTER TABLE %1$s ENABLE ALWAYS TRIGGER version_row, ENABLE ALWAYS TRIGGER version', target);
    END LOOP;

    -- History.
    FOREACH target IN ARRAY '{entries,bills,tallies,refunds,adjustments,collections,price_changes,audit,events,
                              coupon_uses,coupon_returns,quote_uses,payee_debts,reversals,write_offs,
                              draws,periods,sealed_spans,book_totals,invoice_numbers,late_spans,
                              partner_positions,documents,voids,staff_discounts,gift_cards}'::text[] LOOP
        EXECUTE format('CREATE OR REPLACE TRIGGER final BEFORE UPDATE OR DELETE OR TRUNCATE ON %I
                        EXECUTE FUNCTION refuse_change()', target);
    END LOOP;
    FOREACH target IN ARRAY '{ledger,charges,charge_lines,vouchers,refunds,holds,checkouts,wallets,adjustments,events,
                              revenue_collections,coupon_redemptions,price_history,price_log,audit_log,reversals,
                              debts,voucher_values,draws,usage,periods,billing_details,documents,
                              cash_movements,coupon_checks,voucher_targets,followers,remittances}'::text[] LOOP
        EXECUTE format('CREATE OR REPLACE TRIGGER final_row INSTEAD OF INSERT OR UPDATE OR DELETE ON instruction.%1$I
                        FOR EACH ROW EXECUTE FUNCTION refuse_change();
                        CREATE OR REPLACE TRIGGER final BEFORE INSERT OR UPDATE OR DELETE ON instruction.%1$I
                        EXECUTE FUNCTION refuse_change()', target);
    END LOOP;

    -- Rows that change, but that history depends on.
    FOREACH target IN ARRAY '{customers,holds,subscriptions,vouchers,voucher_values,usage,collected_spans,repayments,
                              remittances,instruction.settings}'::text[] LOOP
        EXECUTE format('CREATE OR REPLACE TRIGGER final BEFORE DELETE OR TRUNCATE ON %s
                        EXECUTE FUNCTION refuse_change(%L)', target, 'The ledger depends on these rows.');
    END LOOP;
    FOREACH target IN ARRAY '{agenda,waiting_payments,deleted_items,recent_refunds,pending_usage,debtors,
                              instruction.currencies,instruction.plans}'::text[] LOOP
        EXECUTE format('CREATE OR REPLACE TRIGGER final BEFORE TRUNCATE ON %s EXECUTE FUNCTION refuse_change(%L)',
                       target, 'The ledger depends on these rows.');
    END LOOP;
END $$;

CREATE OR REPLACE TRIGGER editing BEFORE INSERT OR UPDATE OR DELETE ON instruction.items
EXECUTE FUNCTION begin_editing();
CREATE OR REPLACE TRIGGER editing BEFORE INSERT OR UPDATE OR DELETE ON instruction.usage_tiers
EXECUTE FUNCTION begin_editing('instruction.items');
CREATE OR REPLACE TRIGGER editing BEFORE INSERT OR UPDATE OF currency ON customers EXECUTE FUNCTION begin_editing();

CREATE OR REPLACE TRIGGER audit AFTER UPDATE ON instruction.settings
FOR EACH ROW EXECUTE FUNCTION audit_change('', 'starter_loaded');
CREATE OR REPLACE TRIGGER audit AFTER UPDATE OR DELETE ON instruction.currencies
FOR EACH ROW EXECUTE FUNCTION audit_change('code');
CREATE OR REPLACE TRIGGER audit AFTER INSERT OR UPDATE OR DELETE ON instruction.items
FOR EACH ROW EXECUTE FUNCTION audit_change('index', 'price_minor');
CREATE OR REPLACE TRIGGER audit AFTER INSERT OR UPDATE OR DELETE ON instruction.business_types
FOR EACH ROW EXECUTE FUNCTION audit_change('code');
CREATE OR REPLACE TRIGGER audit AFTER INSERT OR UPDATE OR DELETE ON instruction.volume_tiers
FOR EACH ROW EXECUTE FUNCTION audit_change('min_count');
CREATE OR REPLACE TRIGGER audit AFTER INSERT OR UPDATE OR DELETE ON instruction.usage_tiers
FOR EACH ROW EXECUTE FUNCTION audit_change('index');
CREATE OR REPLACE TRIGGER audit AFTER INSERT OR UPDATE OR DELETE ON instruction.plans
FOR EACH ROW EXECUTE FUNCTION audit_change('code');
CREATE OR REPLACE TRIGGER audit AFTER INSERT OR UPDATE OR DELETE ON instruction.packages
FOR EACH ROW EXECUTE FUNCTION audit_change('code');
CREATE OR REPLACE TRIGGER audit AFTER UPDATE OR DELETE ON instruction.coupons
FOR EACH ROW EXECUTE FUNCTION audit_change('code');
CREATE OR REPLACE TRIGGER audit AFTER INSERT OR UPDATE OR DELETE ON instruction.sellers
FOR EACH ROW EXECUTE FUNCTION audit_change('prefix');
CREATE OR REPLACE TRIGGER audit AFTER INSERT OR UPDATE OR DELETE ON instruction.account_codes
FOR EACH ROW EXECUTE FUNCTION audit_change('account');
CREATE OR REPLACE TRIGGER audit AFTER INSERT OR UPDATE OR DELETE ON instruction.expenses
FOR EACH ROW EXECUTE FUNCTION audit_change('index');
CREATE OR REPLACE TRIGGER audit AFTER INSERT OR UPDATE OR DELETE ON customer_prices
FOR EACH ROW EXECUTE FUNCTION audit_change('item_id');
CREATE OR REPLACE TRIGGER audit AFTER INSERT OR UPDATE OR DELETE ON grants
FOR EACH ROW EXECUTE FUNCTION audit_change('role');
CREATE OR REPLACE TRIGGER audit
AFTER UPDATE OF exempt, business_type, tenant, currency, credit_limit_minor, per_day_minor, per_month_minor, frozen,
    tax_exempt ON customers
FOR EACH ROW EXECUTE FUNCTION audit_change('user_id', 'name', 'email', 'has_own_prices', 'has_subscribed',
                                           'alert_below_minor', 'has_future_entries');
CREATE OR REPLACE TRIGGER audit_exempt AFTER INSERT ON customers FOR EACH ROW WHEN (NEW.exempt)
EXECUTE FUNCTION audit_change('user_id', 'name', 'email', 'has_own_prices', 'has_subscribed', 'alert_below_minor',
                              'has_future_entries');

-- Only the objects that this script made. The older ones have their initial privileges on record,
-- and keep what has been granted since.
DO $$
DECLARE
    member record;
BEGIN
    FOR member IN
        SELECT o.identity, coalesce(c.relacl, f.proacl, n.nspacl) AS acl,
               CASE WHEN f.oid IS NOT NULL THEN 'ROUTINE' WHEN n.oid IS NOT NULL THEN 'SCHEMA' ELSE 'TABLE' END AS kind
        FROM members AS d
        CROSS JOIN pg_identify_object(d.classid, d.objid, 0) AS o
        LEFT JOIN pg_class AS c ON (c.tableoid, c.oid) = (d.classid, d.objid) AND c.relkind IN ('r', 'v', 'S')
        LEFT JOIN pg_proc AS f ON (f.tableoid, f.oid) = (d.classid, d.objid)
        LEFT JOIN pg_namespace AS n ON (n.tableoid, n.oid) = (d.classid, d.objid)
        WHERE num_nonnulls(c.oid, f.oid, n.oid) = 1
          AND (d.classid, d.objid) NOT IN (SELECT classoid, objoid FROM pg_init_privs)
        ORDER BY d.objid
    LOOP
        -- From PUBLIC, and from any role that the installer's default privileges name.
        EXECUTE format('REVOKE ALL ON %s %s FROM %s', member.kind, member.identity, concat_ws(', ', 'PUBLIC',
                       (SELECT string_agg(DISTINCT grantee::regrole::text, ', ') FROM aclexplode(member.acl)
                        WHERE grantee NOT IN (0, grantor))));
    END LOOP;
END $$;

-- All that installing grants. Inside an update, a GRANT would make the schema's other grants part of the extension.
SELECT run_outside_extension('GRANT USAGE ON SCHEMA instruction TO pg_monitor;
                              GRANT SELECT ON instruction.health TO pg_monitor;
                              GRANT EXECUTE ON FUNCTION health_rows() TO pg_monitor');

-- What a dump holds. Sequences are left out: pg_dump reads them even for a schema, so only a superuser
-- could make one, and restoring over a live database would wind them back.
DO $$
DECLARE
    target regclass;
BEGIN
    FOR target IN SELECT oid FROM pg_class WHERE (tableoid, oid) IN (TABLE members) AND relkind = 'r'
                     AND relname <> ALL ('{live_marks,commit_hooks,drafts,draft_spans,draft_totals,draft_owners,
                                            maintenance_runs,debtors}') ORDER BY oid
    LOOP
        -- A dropped role's number could belong to another role where the dump is restored.
        PERFORM pg_extension_config_dump(target, CASE target WHEN 'grants'::regclass
            THEN 'WHERE role::pg_catalog.oid IN (SELECT oid FROM pg_catalog.pg_roles)' ELSE '' END);
        -- Loading the other tables adds tokens to this one, and more tokens do no harm.
        CONTINUE WHEN target = 'catalog_versions'::regclass;
        EXECUTE format('CREATE OR REPLACE TRIGGER guard_load BEFORE INSERT ON %1$s EXECUTE FUNCTION watch_load();
                        ALTER TABLE %1$s ENABLE ALWAYS TRIGGER guard_load', target);
        CONTINUE WHEN NOT EXISTS (SELECT FROM pg_attribute WHERE attrelid = target AND attidentity <> '');
        EXECUTE format('CREATE OR REPLACE TRIGGER ids_ahead BEFORE INSERT ON %s EXECUTE FUNCTION keep_ids_ahead()',
                       target);
    END LOOP;
    FOREACH target IN ARRAY '{instruction.items,instruction.currencies,instruction.volume_tiers,
                              instruction.usage_tiers,instruction.packages,instruction.coupons,
                              instruction.expenses}'::regclass[] LOOP
        EXECUTE format('CREATE OR REPLACE TRIGGER own_ids AFTER INSERT ON %s EXECUTE FUNCTION keep_ids_ahead()',
                       target);
    END LOOP;
END $$;
