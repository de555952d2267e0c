-- Helpers that depend on no table, so that tables can use them. Other C functions are declared
-- beside their topic.

-- Text and identifiers
CREATE FUNCTION trimmed(text) RETURNS text
LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'instruction_trimmed';

CREATE FUNCTION checked_key(value text, name text) RETURNS text
LANGUAGE c IMMUTABLE PARALLEL SAFE AS 'MODULE_PATHNAME', 'instruction_checked_key';

CREATE FUNCTION edit_distance(text, text) RETURNS integer
LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'instruction_edit_distance';

CREATE FUNCTION utc(timestamptz) RETURNS text
LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'instruction_utc';

CREATE FUNCTION digest(jsonb) RETURNS uuid
LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'instruction_digest';

CREATE FUNCTION payload_digest(jsonb) RETURNS uuid
LANGUAGE c IMMUTABLE PARALLEL SAFE AS 'MODULE_PATHNAME', 'instruction_payload_digest';

CREATE FUNCTION new_id() RETURNS uuid
LANGUAGE c VOLATILE AS 'MODULE_PATHNAME', 'instruction_new_id';

CREATE FUNCTION random_code() RETURNS text
LANGUAGE c VOLATILE AS 'MODULE_PATHNAME', 'instruction_random_code';

-- Money
CREATE FUNCTION to_major(amount_minor bigint, currency text) RETURNS numeric
LANGUAGE c STABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'instruction_to_major';

CREATE FUNCTION split(amount bigint, weights bigint[]) RETURNS bigint[]
LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'instruction_split';

CREATE FUNCTION take_lots(lots lot[], amount bigint) RETURNS lot[]
LANGUAGE c STABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'instruction_take_lots';

-- Who and why, as the transaction states them.
CREATE FUNCTION current_actor() RETURNS text
STABLE RETURN nullif(current_setting('instruction.actor', true), '');

CREATE FUNCTION current_reason() RETURNS text
STABLE RETURN nullif(current_setting('instruction.reason', true), '');

-- Access. With no user_id and no tenant, only an unbound role reaches.
CREATE FUNCTION caller() RETURNS text
LANGUAGE c STABLE PARALLEL SAFE AS 'MODULE_PATHNAME', 'instruction_caller';

CREATE FUNCTION reaches(ability text, user_id text DEFAULT NULL, tenant text DEFAULT NULL) RETURNS boolean
LANGUAGE c STABLE PARALLEL SAFE AS 'MODULE_PATHNAME', 'instruction_reaches';

CREATE FUNCTION require_any(ability text) RETURNS void
LANGUAGE c STABLE AS 'MODULE_PATHNAME', 'instruction_require_any';

CREATE FUNCTION require_unbound(ability text) RETURNS void
LANGUAGE c STABLE AS 'MODULE_PATHNAME', 'instruction_require_unbound';

CREATE FUNCTION own_tenant(ability text) RETURNS text
LANGUAGE c STABLE AS 'MODULE_PATHNAME', 'instruction_own_tenant';
