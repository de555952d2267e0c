/* What each access level allows. `privileges` in SQL says which objects an ability opens. */
#include "postgres.h"

#include "access/levels.h"

static const struct
{
	const char *name;
	const char *abilities;
} levels[] = {
	{"customer", "estimate,read,earn"},
	{"staff", "estimate,read,adjust"},
	{"app", "estimate,read,browse,transact"},
	{"pricing", "estimate,browse,analyse,price"},
	{"billing", "estimate,read,browse,analyse,audit"},
	{"admin", "estimate,read,adjust,browse,transact,analyse,price,audit,administer"},
};

Text
level_abilities(Text level)
{
	for (size_t i = 0; i < lengthof(levels); i++)
	{
		if (text_equal(level, text_from_cstring(levels[i].name)))
			return text_from_cstring(levels[i].abilities);
	}
	return NO_TEXT;
}

PG_FUNCTION_INFO_V1(instruction_level_abilities);
Datum
instruction_level_abilities(PG_FUNCTION_ARGS)
{
	Text abilities = level_abilities(optional_text_arg(fcinfo, 0));

	if (abilities.data == NULL)
		PG_RETURN_NULL();
	return text_to_datum(abilities);
}
