/* Unguessable identifiers. */
#include "postgres.h"

#include "utils/builtins.h"
#include "utils/timestamp.h"

#include "base/ids.h"

#define CODE_LENGTH 16
#define UNIX_TO_POSTGRES_USECS ((POSTGRES_EPOCH_JDATE - UNIX_EPOCH_JDATE) * USECS_PER_DAY)

/* Draws from the server's cryptographic source in batches, since each draw is slow. */
void
random_fill(void *target, size_t size)
{
	static uint8 pool[1024];
	static size_t left;

	if (left < size)
	{
		if (!pg_strong_random(pool, sizeof(pool)))
			elog(ERROR, "could not generate random values");
		left = sizeof(pool);
	}
	left -= size;
	memcpy(target, pool + left, size);
}

pg_uuid_t *
new_id(void)
{
	pg_uuid_t *id = palloc(sizeof(pg_uuid_t));
	uint64 now = (uint64) (GetCurrentTimestamp() + UNIX_TO_POSTGRES_USECS);
	uint64 time_bits = now / 1000 << 16 | 0x7000 | now % 1000 * 4096 / 1000;

	for (int i = 0; i < 8; i++)
		id->data[i] = (uint8) (time_bits >> (56 - 8 * i));
	random_fill(id->data + 8, 8);
	id->data[8] = (id->data[8] & 0x3F) | 0x80;
	return id;
}

PG_FUNCTION_INFO_V1(instruction_new_id);
Datum
instruction_new_id(PG_FUNCTION_ARGS)
{
	PG_RETURN_UUID_P(new_id());
}

/* 74 bits, without the characters that people confuse: 0 O, 1 I L, 2 Z, 5 S, 8 B. */
PG_FUNCTION_INFO_V1(instruction_random_code);
Datum
instruction_random_code(PG_FUNCTION_ARGS)
{
	static const char alphabet[] = "34679ACDEFGHJKMNPQRTUVWXY";
	const int letters = sizeof(alphabet) - 1;
	char code[CODE_LENGTH];

	for (int length = 0; length < CODE_LENGTH;)
	{
		uint8 draw;

		random_fill(&draw, 1);
		if (draw < 256 - 256 % letters) /* keeps every letter equally likely */
			code[length++] = alphabet[draw % letters];
	}
	PG_RETURN_TEXT_P(cstring_to_text_with_len(code, CODE_LENGTH));
}

const char *
id_show(Datum id)
{
	return DatumGetCString(DirectFunctionCall1(uuid_out, id));
}
