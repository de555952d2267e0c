/* The customer that a gateway has named in a setting. */
#ifndef INSTRUCTION_SIGNED_IN_H
#define INSTRUCTION_SIGNED_IN_H

#include "base/text.h"

/*
 * The setting's value, or with a claim that key of the JSON in it. NO_TEXT if there is none.
 * The result lasts until the next call.
 */
extern Text signed_in_user(Text setting, Text claim);

#endif
