-- Currencies: the ISO 4217 list, look-up and formatting.

-- Null stands for the installation's currency.
CREATE OR REPLACE FUNCTION currency_code(code text) RETURNS text
LANGUAGE plpgsql STABLE AS $$
DECLARE
    wanted text := coalesce(code_key(code), (settings()).currency);
BEGIN
    IF NOT EXISTS (SELECT FROM instruction.currencies AS c WHERE c.code = wanted) THEN
        PERFORM settings();
        RAISE 'unknown currency "%"', left(wanted, 80) USING ERRCODE = 'IN003', HINT = 'See instruction.currencies.';
    END IF;
    RETURN wanted;
END $$;

CREATE OR REPLACE FUNCTION require_same_currency(actual text, expected text, what text) RETURNS void
LANGUAGE plpgsql IMMUTABLE AS $$
BEGIN
    IF actual <> expected THEN
        RAISE '% is in %, not %', what, actual, expected
            USING ERRCODE = 'IN006', HINT = 'Currencies are never converted.';
    END IF;
END $$;

-- Falls back to the code where the server's encoding lacks the sign.
CREATE OR REPLACE FUNCTION currency_symbol(code text) RETURNS text
LANGUAGE plpgsql STABLE AS $$
DECLARE
    signs CONSTANT json := '{"PHP": "\\20B1", "USD": "$", "EUR": "\\20AC", "GBP": "\\00A3",
        "JPY": "\\00A5", "CNY": "CN\\00A5", "IDR": "Rp", "INR": "\\20B9", "KRW": "\\20A9",
        "VND": "\\20AB", "THB": "\\0E3F", "MYR": "RM", "SGD": "S$", "AUD": "A$", "CAD": "CA$",
        "NZD": "NZ$", "HKD": "HK$", "TWD": "NT$", "MXN": "MX$", "BRL": "R$", "NGN": "\\20A6",
        "ILS": "\\20AA", "TRY": "\\20BA", "UAH": "\\20B4", "ZAR": "R"}'::json;
BEGIN
    RETURN coalesce(unistr(signs ->> code), code || ' ');
EXCEPTION WHEN untranslatable_character OR feature_not_supported THEN
    RETURN code || ' ';
END $$;

CREATE OR REPLACE FUNCTION load_currencies() RETURNS void
LANGUAGE sql AS $$
    INSERT INTO instruction.currencies (code, digits, symbol)
    SELECT code, digits, currency_symbol(code)
    FROM (VALUES
        (0, 'BIF CLP DJF GNF ISK JPY KMF KRW PYG RWF UGX VND VUV XAF XOF XPF'),
        (3, 'BHD IQD JOD KWD LYD OMR TND'),
        (4, 'CLF UYW'),
        (2, 'AED AFN ALL AMD AOA ARS AUD AWG AZN BAM BBD BDT BGN BMD BND BOB BRL BSD BTN BWP BYN
             BZD CAD CDF CHF CNY COP CRC CUP CVE CZK DKK DOP DZD EGP ERN ETB EUR FJD FKP GBP GEL
             GHS GIP GMD GTQ GYD HKD HNL HTG HUF IDR ILS INR IRR JMD KES KGS KHR KPW KYD KZT LAK
             LBP LKR LRD LSL MAD MDL MGA MKD MMK MNT MOP MRU MUR MVR MWK MXN MYR MZN NAD NGN NIO
             NOK NPR NZD PAB PEN PGK PHP PKR PLN QAR RON RSD RUB SAR SBD SCR SDG SEK SGD SHP SLE
             SOS SRD SSP STN SVC SYP SZL THB TJS TMT TOP TRY TTD TWD TZS UAH USD UYU UZS VES WST
             XCD XCG YER ZAR ZMW ZWG')
    ) AS iso (digits, codes), regexp_split_to_table(codes, '\s+') AS code
    ORDER BY code
    ON CONFLICT DO NOTHING
$$;

CREATE OR REPLACE FUNCTION format_money(amount_minor numeric, currency text) RETURNS text
LANGUAGE plpgsql STABLE SECURITY DEFINER SET search_path = instruction_private, pg_temp AS $$
DECLARE
    wanted text := currency_code(currency);
    major text;
BEGIN
    IF amount_minor <> trunc(amount_minor) OR amount_minor IN ('NaN', 'Infinity', '-Infinity') THEN
        RAISE 'amount_minor must be a whole number, not %', amount_minor
            USING ERRCODE = '22023', HINT = 'Pass minor units: 112550 for 1,125.50.';
    END IF;
    major := abs(to_major(amount_minor::bigint, wanted))::text;
    RETURN CASE WHEN amount_minor < 0 THEN '-' ELSE '' END
        || (SELECT c.symbol FROM instruction.currencies AS c WHERE c.code = wanted)
        || regexp_replace(split_part(major, '.', 1), '(\d)(?=(\d{3})+$)', '\1,', 'g')
        || coalesce(substring(major FROM '\.\d+'), '');
END $$;

-- Takes numeric because sum() of a bigint column is numeric.
CREATE OR REPLACE FUNCTION @extschema@.instruction_format(amount_minor numeric, currency text DEFAULT NULL) RETURNS text
STABLE RETURN format_money(amount_minor, currency);
CALL describe('instruction_format', 'Formats minor units for people');
