/*
 * Changes letter case in one way, whatever the database's locale: a Turkish one pairs I with a
 * dotless i, and "C" knows no accents. In UTF-8 each letter follows Unicode's simple mapping, as
 * the C library has it. In other encodings only the letters beyond ASCII follow the locale.
 */
#include "postgres.h"

#include <locale.h>
#include <wctype.h>

#include "catalog/pg_collation.h"
#include "lib/stringinfo.h"
#include "mb/pg_wchar.h"
#include "utils/formatting.h"

#include "base/letter_case.h"

/* Null where the C library has neither. */
static locale_t
unicode_locale(void)
{
	static bool looked;
	static locale_t found;

	if (!looked && !(found = newlocale(LC_CTYPE_MASK, "C.UTF-8", NULL)))
		found = newlocale(LC_CTYPE_MASK, "en_US.UTF-8", NULL);
	looked = true;
	return found;
}

static void
append_wide_letter(StringInfo out, Text letter, bool to_upper)
{
	if (GetDatabaseEncoding() != PG_UTF8 || unicode_locale() == NULL)
	{
		appendStringInfoString(out, (to_upper ? str_toupper : str_tolower)(letter.data, letter.len,
																		   DEFAULT_COLLATION_OID));
		return;
	}

	wint_t point = utf8_to_unicode((const uint8 *) letter.data);
	uint8 bytes[MAX_MULTIBYTE_CHAR_LEN + 1] = {0};

	unicode_to_utf8(to_upper ? towupper_l(point, unicode_locale())
							 : towlower_l(point, unicode_locale()),
					bytes);
	appendStringInfoString(out, (const char *) bytes);
}

static Text
change_case(Text value, bool to_upper)
{
	StringInfoData changed;

	initStringInfo(&changed);
	for (int at = 0, width; at < value.len; at += width)
	{
		uint8 first = value.data[at];

		width =
			IS_HIGHBIT_SET(first) ? pg_encoding_mblen(GetDatabaseEncoding(), value.data + at) : 1;
		if (!IS_HIGHBIT_SET(first))
			appendStringInfoChar(
				&changed, (char) (to_upper ? pg_ascii_toupper(first) : pg_ascii_tolower(first)));
		else if (at + width <= value.len)
			append_wide_letter(&changed, (Text){value.data + at, width}, to_upper);
	}
	return (Text){changed.data, changed.len};
}

Text
text_lower(Text value)
{
	return change_case(value, false);
}

PG_FUNCTION_INFO_V1(instruction_lower_case);
Datum
instruction_lower_case(PG_FUNCTION_ARGS)
{
	return text_to_datum(text_lower(optional_text_arg(fcinfo, 0)));
}

/* By way of lower case, so that all four of Turkish's letters i come out as I. */
PG_FUNCTION_INFO_V1(instruction_code_key);
Datum
instruction_code_key(PG_FUNCTION_ARGS)
{
	return text_to_datum(change_case(text_lower(text_trim(optional_text_arg(fcinfo, 0))), true));
}
