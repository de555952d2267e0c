/* Changes letter case in one way, whatever the database's locale. */
#ifndef INSTRUCTION_LETTER_CASE_H
#define INSTRUCTION_LETTER_CASE_H

#include "base/text.h"

extern Text text_lower(Text value);

#endif
