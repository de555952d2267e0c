/* Keeps the library and the database's objects at one version. */
#include "postgres.h"

#include "commands/extension.h"
#include "executor/spi.h"
#include "utils/builtins.h"
#include "utils/guc.h"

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

void
fail_update_due(void)
{
	FAIL(ERRCODE_WRONG_STATE, "Run it as a superuser, in this database.",
		 "instruction %s is installed, so ALTER EXTENSION instruction UPDATE is due",
		 INSTRUCTION_VERSION);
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
