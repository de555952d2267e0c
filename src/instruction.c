/* The library's entry point. */
#include "postgres.h"

#include "fmgr.h"

#include "access/access.h"
#include "access/audit.h"
#include "attach/deferred.h"
#include "base/catalog_version.h"
#include "base/store.h"
#include "base/version.h"
#include "ledger/drop_guard.h"

PG_MODULE_MAGIC;

PGDLLEXPORT void _PG_init(void);

void
_PG_init(void)
{
	access_init();
	audit_init();
	catalog_version_init();
	deferred_init();
	drop_guard_init();
	store_init();
	version_init();
}
