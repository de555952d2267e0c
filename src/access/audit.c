/*
 * Who and why, as the transaction states them. Any connection may set these: they
 * are labels, not identities.
 */
#include "postgres.h"

#include "utils/guc.h"

#include "access/audit.h"
#include "base/bounds.h"

static char *actor;
static char *reason;

void
audit_init(void)
{
	DefineCustomStringVariable("instruction.actor", "Who is acting, for audit rows.", NULL, &actor,
							   "", PGC_USERSET, 0, NULL, NULL, NULL);
	DefineCustomStringVariable("instruction.reason", "Why, for audit rows.", NULL, &reason, "",
							   PGC_USERSET, 0, NULL, NULL, NULL);
}

static Text
label(const char *value, const char *name)
{
	return value && value[0] ? checked_length(text_from_cstring(value), MAX_NOTE_CHARS, name)
							 : NO_TEXT;
}

Text
audit_actor(void)
{
	return label(actor, "instruction.actor");
}

Text
audit_reason(void)
{
	return label(reason, "instruction.reason");
}
