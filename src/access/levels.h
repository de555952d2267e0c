/* What each access level allows. */
#ifndef INSTRUCTION_LEVELS_H
#define INSTRUCTION_LEVELS_H

#include "base/text.h"

/* Separated by commas, and NO_TEXT for an unknown level. */
extern Text level_abilities(Text level);

#endif
