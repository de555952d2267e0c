/* Keeps the library and the database's objects at one version. */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "catalog/pg_extension.h"
#include "commands/extension.h"
#include "executor/spi.h"
#include "utils/builtins.h"
#include "utils/guc.h"
#include "utils/rel.h"

#include "base/errors.h"
#include "base/version.h"

static char *library_version;

void
version_init(void)
{
	DefineCustomStringVariable("instruction.version", "The version of the loaded library.", NULL,
							   &library_version, INSTRUCTION_VERSION, PGC_INTERNAL,
							   GUC_NOT_IN_SAMPLE | GUC_DISALLOW_IN_FILE, NULL, NULL, NULL);
}

static const char *
installed_version(void)
{
	Relation extensions = table_open(ExtensionRelationId, AccessShareLock);
	SysScanDesc scan = systable_beginscan(extensions, InvalidOid, false, NULL, 0, NULL);
	const char *version = "none";
	bool is_null;

	for (HeapTuple row; (row = systable_getnext(scan)) != NULL;)
	{
		if (strcmp(NameStr(((Form_pg_extension) GETSTRUCT(row))->extname), "instruction") == 0)
			version = TextDatumGetCString(heap_getattr(row, Anum_pg_extension_extversion,
													   RelationGetDescr(extensions), &is_null));
	}
	systable_endscan(scan);
	table_close(extensions, AccessShareLock);
	return version;
}

void
require_same_version(void)
{
	const char *installed = installed_version();

	if (strcmp(installed, INSTRUCTION_VERSION) != 0)
		FAIL(
			ERRCODE_WRONG_STATE, "Run it as a superuser, in this database.",
			"this connection has loaded instruction %s, but the database has %s, so a new connection or ALTER EXTENSION instruction UPDATE is due",
			INSTRUCTION_VERSION, installed);
}

PG_FUNCTION_INFO_V1(instruction_run_outside_extension);
Datum
instruction_run_outside_extension(PG_FUNCTION_ARGS)
{
	const char *command = text_to_cstring(PG_GETARG_TEXT_PP(0));
	bool was_creating = creating_extension;

	creating_extension = false;
	PG_TRY();
	{
		SPI_connect();
		if (SPI_execute(command, false, 0) < 0)
			elog(ERROR, "could not run: %s", command);
		SPI_finish();
	}
	PG_FINALLY();
	{
		creating_extension = was_creating;
	}
	PG_END_TRY();
	PG_RETURN_VOID();
}
