/* The bytes that stand for a value in a seal. They are a stored format. */
#ifndef INSTRUCTION_SEAL_BYTES_H
#define INSTRUCTION_SEAL_BYTES_H

#include "lib/stringinfo.h"

typedef enum Form
{
	FORM_INT64,
	FORM_INT32,
	FORM_BYTE,
	FORM_UUID,
	FORM_TEXT,
	FORM_JSON,
	FORM_LOTS,
	FORM_INT64_LIST,
	FORM_INT32_LIST,
	FORM_BYTE_LIST,
	FORM_TEXT_LIST
} Form;

/* The same in every encoding, and under every setting. */
extern void append_value(StringInfo out, Form form, Datum value, bool is_null);

#endif
