-- Reversals: undoing money that came in, went out or was given.

-- A confirmed checkout answers to its own id too, and a transfer, a draw or a payment to that of either side.
-- A sold gift card's redemption is a draw, and a draw comes back as its issuer's.
CREATE OR REPLACE FUNCTION find_original(wanted uuid) RETURNS entries
LANGUAGE plpgsql STABLE AS $$
DECLARE
    original entries;
BEGIN
    SELECT * INTO original FROM entries
    WHERE id = coalesce((SELECT settled_by FROM holds WHERE id = wanted AND status = 'captured'),
                        (SELECT reference::uuid FROM entries
                         WHERE id = wanted AND kind IN ('transfer_in', 'draw_in', 'pay_out')),
                        (SELECT (details ->> 'draw_id')::uuid FROM entries WHERE id = wanted AND kind = 'redeem'),
                        wanted);
    original.customer_id := owner_id(original);
    RETURN original;
END $$;

CREATE OR REPLACE FUNCTION entry_named(owner bigint, wanted_kind text, wanted_reference text) RETURNS entries
LANGUAGE sql STABLE AS $$
    SELECT * FROM entries WHERE (customer_id, reference, kind) = (owner, wanted_reference, wanted_kind)
$$;

-- What reversals are measured against: for a purchase, what was paid outside. Null if there can be none.
CREATE OR REPLACE FUNCTION reversible_amount(original entries) RETURNS bigint
IMMUTABLE RETURN CASE
    WHEN (original).kind IN ('deposit', 'recover', 'withdraw', 'transfer', 'credit', 'redeem', 'pay_in', 'gift_card')
        THEN abs((original).amount_minor)
    WHEN (original).kind = 'draw' THEN -((original).house -> 'voucher_value')::bigint
    WHEN (original).kind IN ('payment', 'package') THEN
        coalesce(nullif(-((original).house -> 'external')::bigint, 0),
                 (original).amount_minor + ((original).details -> 'bonus_minor')::bigint) END;

-- A stored receipt looks paid for good, and an app that retried would pay it out again.
CREATE OR REPLACE FUNCTION payout_status(entry_id uuid, amount bigint) RETURNS text
LANGUAGE plpgsql STABLE SECURITY DEFINER SET search_path = instruction_private, pg_temp AS $$
BEGIN
    RETURN (SELECT CASE coalesce(sum(amount_minor), 0) WHEN 0 THEN 'paid' WHEN amount THEN 'reversed'
                        ELSE 'partly_reversed' END
            FROM reversals WHERE original_id = entry_id);
END $$;

-- This reversal's part of a figure. Counting on from earlier ones makes the parts sum to the whole.
CREATE OR REPLACE FUNCTION part_of(figure bigint, whole bigint, done bigint, amount bigint) RETURNS bigint
IMMUTABLE RETURN div(figure::numeric * (done + amount), whole) - div(figure::numeric * done, whole);

-- This reversal's part of the promotional credit that the original gave.
CREATE OR REPLACE FUNCTION promo_to_reverse(original entries, done bigint, undone bigint) RETURNS lot[]
LANGUAGE sql STABLE AS $$
    SELECT array_agg((expires_at, part_of(given.amount, reversible_amount(original), done, undone))::lot)
    FROM unnest(lots_minus(original.promo_change || CASE original.kind WHEN 'package'
                    THEN (entry_named(original.customer_id, 'bonus', original.reference)).promo_change END,
                NULL)) AS given
    WHERE original.kind IN ('credit', 'redeem', 'package')
$$;

-- As much of `wanted` as `present` has. Credit of one expiry is all alike, wherever it came from.
CREATE OR REPLACE FUNCTION lots_present(wanted lot[], present lot[]) RETURNS lot[]
LANGUAGE sql IMMUTABLE AS $$
    SELECT lots_minus(array_agg((expires_at, least(w.amount, p.amount))::lot), NULL)
    FROM unnest(wanted) AS w JOIN unnest(present) AS p USING (expires_at)
$$;

-- Otherwise a hold would shelter credit until the reversal was over. The holds stand, on paid money.
-- Returns what they did not have.
CREATE OR REPLACE FUNCTION take_held_promo(owner bigint, wanted lot[]) RETURNS lot[]
LANGUAGE plpgsql AS $$
DECLARE
    missing lot[] := wanted;
    hold holds;
    taken lot[];
BEGIN
    FOR hold IN SELECT * FROM holds WHERE customer_id = owner AND status = 'open' AND promo IS NOT NULL ORDER BY id LOOP
        taken := lots_present(missing, hold.promo);
        UPDATE holds SET promo = lots_minus(promo, taken), promo_reversed = promo_reversed || taken
        WHERE id = hold.id AND taken IS NOT NULL;
        missing := lots_minus(missing, taken);
    END LOOP;
    RETURN missing;
END $$;

-- How much of the credit that a charge would give back a later reversal found spent, and still lacks.
CREATE OR REPLACE FUNCTION reversed_since(charge_id uuid, returning_promo lot[]) RETURNS lot[]
LANGUAGE plpgsql STABLE SECURITY DEFINER SET search_path = instruction_private, pg_temp AS $$
DECLARE
    charge entries := (SELECT e FROM entries AS e WHERE e.id = charge_id);
    gone lot[];
    gone_since lot[];
    withheld lot[];
BEGIN
    SELECT array_agg(l), array_agg(l) FILTER (WHERE e.created_at > charge.created_at) INTO gone, gone_since
    FROM reversals AS r JOIN entries AS e USING (id), unnest(r.promo_gone) AS l
    WHERE r.customer_id = charge.customer_id AND r.promo_gone IS NOT NULL;
    IF gone_since IS NULL THEN
        RETURN NULL;
    END IF;
    SELECT array_agg(l) INTO withheld FROM refunds AS r, unnest(r.promo_withheld) AS l
    WHERE r.customer_id = charge.customer_id AND r.promo_withheld IS NOT NULL;
    RETURN lots_present(lots_present(returning_promo, lots_minus(gone_since, NULL)), lots_minus(gone, withheld));
END $$;

-- Takes the recipient's side of a transfer or a draw back.
CREATE OR REPLACE FUNCTION take_transfer_back(original entries, reversal reversals, reason text) RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
    details jsonb := jsonb_build_object('from_user', (SELECT user_id FROM customers WHERE id = original.customer_id),
                                        'to_user', original.details -> 'to_user', 'reversed_id', original.id);
BEGIN
    IF other_side(original) = 'other_ledgers' THEN
        PERFORM remit_reversal(reversal, 'transfer_back', details, reason);
    ELSE
        PERFORM post((get_customer(details ->> 'to_user', 'transact')).id, 'transfer_back', reversal.id::text, NULL,
                     -reversal.amount_minor, house => jsonb_build_object('transit', reversal.amount_minor),
                     reason => reason, details => details);
    END IF;
END $$;

CREATE OR REPLACE FUNCTION post_reversal(
    original entries, reversal reversals, done bigint, reference text, request jsonb, reason text) RETURNS jsonb
LANGUAGE plpgsql AS $$
DECLARE
    whole bigint := reversible_amount(original);
    given lot[] := promo_to_reverse(original, done, reversal.amount_minor);
    free lot[] := lots_present(given, (newest_entry(original.customer_id)).promo);
    gone lot[] := take_held_promo(original.customer_id, lots_minus(given, free));
    credit bigint := lots_total(given) - lots_total(gone);
    -- A card payment went straight to the items, so the wallet has to stand in for it.
    paid bigint := CASE original.kind WHEN 'payment' THEN -reversal.amount_minor ELSE
        -part_of(original.amount_minor - lots_total(original.promo_change), whole, done, reversal.amount_minor) END;
    account text := other_side(original);
    outside bigint := -part_of(coalesce((original.house -> account)::bigint, 0), whole, done, reversal.amount_minor);
    change bigint := paid - credit;
BEGIN
    INSERT INTO reversals VALUES (reversal.id, reversal.customer_id, original.id, reversal.amount_minor, gone);
    PERFORM take_transfer_back(original, reversal, reason) WHERE original.kind = 'transfer';
    PERFORM restore_write_offs(original.id, whole - done - reversal.amount_minor, reason)
    WHERE original.kind IN ('recover', 'pay_in');
    PERFORM undo_payment(original, reversal, reason) WHERE original.kind = 'pay_in';
    PERFORM recover_write_offs(original.customer_id, paid, original.created_at) WHERE paid > 0;
    RETURN post(original.customer_id, 'reversal', reference, request, change, id => reversal.id,
                promo_change => lots_minus(NULL, free),
                house => nullif(jsonb_strip_nulls(jsonb_build_object(
                    account, nullif(outside, 0), 'promotions', nullif(-change - outside, 0))), '{}'),
                reason => reason,
                details => jsonb_build_object('reversed_id', original.id, 'reversed_kind', original.kind)
                    || money_keys('amount', CASE WHEN outside = 0 THEN -change ELSE abs(outside) END, original.currency)
                    || money_keys('credit_taken', credit, original.currency));
END $$;

-- Cancels a gift card that still has all its money.
CREATE OR REPLACE FUNCTION post_sale_reversal(
    sale entries, reversal reversals, reference text, request jsonb, reason text) RETURNS jsonb
LANGUAGE plpgsql AS $$
DECLARE
    returned bigint := cancel_values(sale.customer_id, ARRAY[card_name(sale.id)]);
BEGIN
    IF returned <> reversal.amount_minor THEN
        RAISE 'the sale of gift card % can be reversed only whole, and while the card is unused', sale.id
            USING ERRCODE = 'IN007', HINT = 'If it has been redeemed, reverse the redemption.';
    END IF;
    INSERT INTO reversals SELECT reversal.*;
    RETURN post(sale.customer_id, 'reversal', reference, request, returned, id => reversal.id, reason => reason,
                house => jsonb_build_object('voucher_value', -returned),
                details => jsonb_build_object('reversed_id', sale.id, 'reversed_kind', sale.kind)
                    || money_keys('amount', returned, sale.currency) || money_keys('credit_taken', 0, sale.currency));
END $$;

CREATE OR REPLACE FUNCTION reverse_anew(original entries, reference text, request jsonb, amount numeric, reason text)
RETURNS jsonb
LANGUAGE plpgsql AS $$
DECLARE
    done bigint := (SELECT coalesce(sum(amount_minor), 0) FROM reversals WHERE original_id = original.id);
    remaining bigint := reversible_amount(original) - done;
    reversal reversals := (new_id(), original.customer_id, original.id,
                           CASE WHEN amount IS NULL THEN remaining ELSE to_minor(amount, original.currency) END, NULL);
BEGIN
    IF remaining IS NULL THEN
        RAISE 'entry % is a %, which cannot be reversed', original.id, original.kind USING ERRCODE = 'IN007',
            HINT = 'Refund a charge, release a hold, and correct anything else with an adjustment.';
    ELSIF remaining = 0 OR reversal.amount_minor > remaining THEN
        RAISE '% % has only % % left to reverse', original.kind, original.id, to_major(remaining, original.currency),
            original.currency USING ERRCODE = 'IN007', HINT = 'Reversals never sum past the original.';
    ELSIF original.kind = 'draw' THEN
        RETURN post_draw_reversal(original, reversal, reference, request, reason);
    ELSIF original.kind = 'gift_card' THEN
        RETURN post_sale_reversal(original, reversal, reference, request, reason);
    END IF;
    RETURN post_reversal(original, reversal, done, reference, request, reason);
END $$;

-- A transfer, a draw or a payment needs both its wallets, in the usual order.
CREATE OR REPLACE FUNCTION claim_original(wanted uuid) RETURNS entries
LANGUAGE plpgsql AS $$
DECLARE
    original entries;
    party bigint;
BEGIN
    PERFORM lock_tables();
    PERFORM claim_owner(customer_id, 'transact', 'entry', wanted) FROM waiting_payments WHERE id = wanted;  -- books it
    original := find_original(wanted);
    FOR party IN SELECT id FROM customers
                 WHERE id = original.customer_id
                    OR user_id IN (original.details ->> 'to_user', original.details ->> 'from_user')
                 ORDER BY user_id COLLATE "C"
    LOOP
        PERFORM claim_owner(party, 'transact', 'entry', wanted);
    END LOOP;
    IF NOT FOUND THEN
        PERFORM claim_owner(NULL, 'transact', 'entry', wanted);  -- which says that it is unknown
    END IF;
    RETURN original;
END $$;

CREATE OR REPLACE FUNCTION @extschema@.instruction_reverse(
    id uuid, reference text, amount numeric DEFAULT NULL, reason text DEFAULT NULL) RETURNS jsonb
LANGUAGE plpgsql SECURITY DEFINER SET search_path = instruction_private, pg_temp AS $$
DECLARE
    original entries := claim_original(id);
    request jsonb := jsonb_build_array(original.id, amount, reason);
BEGIN
    RETURN coalesce(replay(original.customer_id, 'reversal', reference, request),
                    reverse_anew(original, reference, request, amount, reason));
END $$;
CALL describe('instruction_reverse', 'Undoes all or part of a deposit, withdrawal, transfer, purchase, grant or draw');

CREATE OR REPLACE VIEW instruction.reversals WITH (security_barrier) AS
WITH r AS NOT MATERIALIZED (TABLE reversals)
SELECT e.id, r.original_id AS reversed_id, e.details ->> 'reversed_kind' AS kind, e.user_id, e.reference,
       r.amount_minor, e.currency, e.reason, coalesce(e.actor, e.db_role) AS reversed_by, e.created_at
FROM readable_entries AS e LEFT JOIN r ON r.id = e.id WHERE e.kind = 'reversal';
COMMENT ON VIEW instruction.reversals IS 'Every reversal';
