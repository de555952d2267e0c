/* The library's entry point. */
#include "postgres.h"

#include "fmgr.h"

#include "access.h"
#include "audit.h"
#include "catalog_version.h"
#include "drop_guard.h"
#include "store.h"

PG_MODULE_MAGIC;

PGDLLEXPORT void _PG_init(void);

void
_PG_init(void)
{
	access_init();
	audit_init();
	catalog_version_init();
	drop_guard_init();
	store_init();
}
