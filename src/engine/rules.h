/* What each rule makes of a payload's value. */
#ifndef INSTRUCTION_RULES_H
#define INSTRUCTION_RULES_H

#include "base/json_read.h"

/* Bills store these letters. */
typedef enum Rule
{
	RULE_ENABLED = 'e',
	RULE_POSITIVE = 'p',
	RULE_SELECTED = 's',
	RULE_VALIDATION = 'v',
	RULE_SLICES = 'l',
	RULE_EQUALS = '=',
	RULE_QUANTITY = 'q',
	RULE_AMOUNT = 'a' /* a plain amount, with no payload */
} Rule;

extern Rule rule_named(Text name);
extern const char *rule_name(Rule rule);
extern const char *rule_verdict(Rule rule, bool charged);
extern int64 rule_times(Rule rule, Json value, Text path);
extern Json rule_shown_value(Rule rule, Text segment, int64 times, Json found);

extern bool is_blank(Json value);
extern bool read_tick(Json value, Text path);
extern int64 whole_number(Json value, Text path, int64 least);
extern Text scalar_text(Json value);
extern Json entry_name(Json entry);
extern Text last_segment(Text index);

#endif
