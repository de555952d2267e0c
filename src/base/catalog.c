/* The backend's copy of the settings and catalog, as the active snapshot sees them. */
#include "postgres.h"

#include "utils/builtins.h"
#include "utils/memutils.h"

#include "base/catalog.h"
#include "base/catalog_version.h"
#include "base/decimal.h"
#include "base/errors.h"
#include "base/store.h"
#include "base/version.h"

static Catalog *cached;
static CatalogVersion cached_version;
static uint64 checked_snapshot;

Json
catalog_load(MemoryContext memory, const char *source, int arg_count, const Datum *args)
{
	MemoryContext scratch =
		AllocSetContextCreate(memory, "instruction source", ALLOCSET_DEFAULT_SIZES);
	MemoryContext outer = MemoryContextSwitchTo(scratch);
	Datum document = call_private(source, arg_count, args);

	MemoryContextSwitchTo(memory);
	document = PointerGetDatum(PG_DETOAST_DATUM_COPY(document));
	MemoryContextSwitchTo(outer);
	MemoryContextDelete(scratch);
	return json_from_datum(document);
}

static Rates
read_rates(MemoryContext memory, Json by_code)
{
	Rates result = {json_size(by_code),
					MemoryContextAlloc(memory, json_size(by_code) * sizeof(Rate))};

	for (JsonCursor member = json_open(by_code); json_next(&member);)
		result.rates[member.position] =
			(Rate){member.key, (int32) json_get_int(member.value, TEXT("rate"))};
	return result;
}

static TimestampTz
read_closed_until(Json microseconds)
{
	int64 time = DT_NOBEGIN;

	if (microseconds.kind == JSON_NUMBER)
		decimal_to_whole(decimal_read(microseconds.data), &time);
	return time;
}

/* Loads under the caller's memory context, so that an error leaves nothing behind. */
static Catalog *
load_catalog(void)
{
	static uint64 loaded;
	MemoryContext memory =
		AllocSetContextCreate(CurrentMemoryContext, "instruction catalog", ALLOCSET_DEFAULT_SIZES);
	Json source = catalog_load(memory, "catalog_source", 0, NULL);
	Catalog *catalog = MemoryContextAlloc(memory, sizeof(Catalog));

	/* Later versions check for themselves, but 0.1.0 does not know its own. */
	if (json_get(source, TEXT("version")).kind == JSON_ABSENT)
		fail_update_due();
	*catalog = (Catalog){
		.memory = memory,
		.number = ++loaded,
		.default_currency = json_get_text(source, TEXT("currency")),
		.time_zone = json_get_text(source, TEXT("time_zone")),
		.value_path = json_get_text(source, TEXT("value_path")),
		.closed_until = read_closed_until(json_get(source, TEXT("closed_until"))),
		.owner = (Oid) json_get_int(source, TEXT("owner")),
		.is_live = json_get(source, TEXT("is_live")).kind == JSON_TRUE,
		.currencies = json_get(source, TEXT("currencies")),
		.redact_paths = json_get(source, TEXT("redact_paths")),
		.grants = json_get(source, TEXT("grants")),
		.tax_rates = json_get(source, TEXT("tax_rates")),
		.multipliers = read_rates(memory, json_get(source, TEXT("multipliers"))),
		.plan_discounts = read_rates(memory, json_get(source, TEXT("plan_discounts"))),
	};
	MemoryContextSetParent(memory, CacheMemoryContext);
	return catalog;
}

Catalog *
catalog_get(void)
{
	uint64 snapshot = snapshot_number();

	if (snapshot == checked_snapshot)
		return cached;

	CatalogVersion version = catalog_version();

	if (cached == NULL || memcmp(&version, &cached_version, sizeof(version)) != 0)
	{
		Catalog *fresh = load_catalog();

		if (cached)
			MemoryContextDelete(cached->memory);
		cached = fresh;
		cached_version = version;
	}
	checked_snapshot = snapshot;
	return cached;
}

void
catalog_require_set_up(const Catalog *catalog)
{
	if (catalog->default_currency.data == NULL)
		FAIL(ERRCODE_WRONG_STATE, "Run SELECT instruction_setup().", "instruction is not set up");
}

Currency
catalog_currency(const Catalog *catalog, Text code)
{
	JsonbValue found;
	Currency currency = {0};

	catalog_require_set_up(catalog);
	if (code.len != sizeof(currency.code) - 1 || catalog->currencies.kind != JSON_OBJECT ||
		!getKeyJsonValueFromContainer((JsonbContainer *) catalog->currencies.data, code.data,
									  code.len, &found))
		FAIL(ERRCODE_UNKNOWN_THING, "See instruction.currencies.", "unknown currency \"%.*s\"",
			 TEXT_ARGS(text_clip(code)));

	Json row = {JSON_OBJECT, found.val.binary.len, {(const char *) found.val.binary.data}};

	memcpy(currency.code, code.data, code.len);
	currency.digits = (int) json_get_int(row, TEXT("digits"));
	currency.usage_item_id = (int32) json_get_int(row, TEXT("usage_item_id"));
	return currency;
}

int32
catalog_tax_rate(const Catalog *catalog, int32 item_id)
{
	char key[MAXINT8LEN + 1];
	JsonbValue found;

	if (catalog->tax_rates.kind != JSON_OBJECT ||
		!getKeyJsonValueFromContainer((JsonbContainer *) catalog->tax_rates.data, key,
									  pg_ltoa(item_id, key), &found))
		return 0;
	return (int32) json_get_int(
		(Json){JSON_OBJECT, found.val.binary.len, {(const char *) found.val.binary.data}},
		TEXT("rate"));
}

int32
catalog_rate(Rates rates, Text code, int32 otherwise)
{
	for (int i = 0; i < rates.count && code.data; i++)
	{
		if (text_equal(rates.rates[i].code, code))
			return rates.rates[i].rate;
	}
	return otherwise;
}

PG_FUNCTION_INFO_V1(instruction_to_major);
Datum
instruction_to_major(PG_FUNCTION_ARGS)
{
	int64 amount_minor = PG_GETARG_INT64(0);
	Text currency = optional_text_arg(fcinfo, 1);

	return decimal_datum(amount_minor, catalog_currency(catalog_get(), currency).digits);
}
