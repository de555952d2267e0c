/* Who and why, as the transaction states them. */
#ifndef INSTRUCTION_AUDIT_H
#define INSTRUCTION_AUDIT_H

#include "base/text.h"

extern void audit_init(void);

/* These two give NO_TEXT when the setting is blank. */
extern Text audit_actor(void);
extern Text audit_reason(void);

#endif
