-- Helpers that depend on no table, so that tables can use them. Other C functions are declared
-- beside their topic.

-- Text and identifiers
CREATE OR REPLACE FUNCTION trimmed(text) RETURNS text
LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'instruction_trimmed';

-- Unlike lower() and upper(), these three do not depend on the locale. Indexes are compared folded,
-- and codes by their key.
CREATE OR REPLACE FUNCTION lower_case(text) RETURNS text
LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'instruction_lower_case';

CREATE OR REPLACE FUNCTION folded(index text) RETURNS text
LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'instruction_folded';

CREATE OR REPLACE FUNCTION code_key(code text) RETURNS text
LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'instruction_code_key';

CREATE OR REPLACE FUNCTION checked_key(value text, name text) RETURNS text
LANGUAGE c IMMUTABLE PARALLEL SAFE AS 'MODULE_PATHNAME', 'instruction_checked_key';

CREATE OR REPLACE FUNCTION checked_codes(voucher_codes text[], count bigint DEFAULT NULL) RETURNS text[]
LANGUAGE c IMMUTABLE PARALLEL SAFE AS 'MODULE_PATHNAME', 'instruction_checked_codes';

CREATE OR REPLACE FUNCTION edit_distance(text, text) RETURNS integer
LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'instruction_edit_distance';

CREATE OR REPLACE FUNCTION utc(timestamptz) RETURNS text
LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'instruction_utc';

CREATE OR REPLACE FUNCTION digest(jsonb) RETURNS uuid
LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'instruction_digest';

CREATE OR REPLACE FUNCTION digest_matches(stored uuid, request jsonb) RETURNS boolean
LANGUAGE c STABLE STRICT AS 'MODULE_PATHNAME', 'instruction_digest_matches';

CREATE OR REPLACE FUNCTION payload_digest(jsonb) RETURNS uuid
LANGUAGE c IMMUTABLE PARALLEL SAFE AS 'MODULE_PATHNAME', 'instruction_payload_digest';

CREATE OR REPLACE FUNCTION new_id() RETURNS uuid
LANGUAGE c VOLATILE AS 'MODULE_PATHNAME', 'instruction_new_id';

CREATE OR REPLACE FUNCTION random_code() RETURNS text
LANGUAGE c VOLATILE AS 'MODULE_PATHNAME', 'instruction_random_code';

-- Money
CREATE OR REPLACE FUNCTION to_major(amount_minor bigint, currency text) RETURNS numeric
LANGUAGE c STABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'instruction_to_major';

CREATE OR REPLACE FUNCTION split(amount bigint, weights bigint[]) RETURNS bigint[]
LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'instruction_split';

CREATE OR REPLACE FUNCTION take_lots(lots lot[], amount bigint) RETURNS lot[]
LANGUAGE c STABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'instruction_take_lots';

-- Who and why, as the transaction states them.
CREATE OR REPLACE FUNCTION current_actor() RETURNS text
STABLE RETURN nullif(current_setting('instruction.actor', true), '');

CREATE OR REPLACE FUNCTION current_reason() RETURNS text
STABLE RETURN nullif(current_setting('instruction.reason', true), '');

-- Access. With no user_id and no tenant, only an unbound role reaches.
CREATE OR REPLACE FUNCTION caller() RETURNS text
LANGUAGE c STABLE PARALLEL SAFE AS 'MODULE_PATHNAME', 'instruction_caller';

CREATE OR REPLACE FUNCTION reaches(ability text, user_id text DEFAULT NULL, tenant text DEFAULT NULL) RETURNS boolean
LANGUAGE c STABLE PARALLEL SAFE AS 'MODULE_PATHNAME', 'instruction_reaches';

CREATE OR REPLACE FUNCTION require_any(ability text) RETURNS void
LANGUAGE c STABLE AS 'MODULE_PATHNAME', 'instruction_require_any';

CREATE OR REPLACE FUNCTION require_unbound(ability text) RETURNS void
LANGUAGE c STABLE AS 'MODULE_PATHNAME', 'instruction_require_unbound';

CREATE OR REPLACE FUNCTION own_tenant(ability text) RETURNS text
LANGUAGE c STABLE AS 'MODULE_PATHNAME', 'instruction_own_tenant';
