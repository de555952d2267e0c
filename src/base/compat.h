/* What differs between PostgreSQL 15 and 18. */
#ifndef INSTRUCTION_COMPAT_H
#define INSTRUCTION_COMPAT_H

#if PG_VERSION_NUM < 150000
#error "PostgreSQL 15 or later is required"
#endif
#ifndef HAVE_INT128
#error "exact rounding needs a compiler with 128-bit integers"
#endif

#if PG_VERSION_NUM >= 160000
#include "varatt.h"
#define UpdateIndexes TU_UpdateIndexes
#define insert_index_entries(info, slot, estate, which)                                            \
	ExecInsertIndexTuples(info, slot, estate, false, false, NULL, NIL, (which) == TU_Summarizing)
#define init_range_table(estate, entry, updated_columns)                                           \
	do                                                                                             \
	{                                                                                              \
		List *permissions = NIL;                                                                   \
		addRTEPermissionInfo(&permissions, entry)->updatedCols = (updated_columns);                \
		init_permitted_range_table(estate, list_make1(entry), permissions);                        \
	} while (0)
#else
#define UpdateIndexes bool
#define insert_index_entries(info, slot, estate, which)                                            \
	ExecInsertIndexTuples(info, slot, estate, false, false, NULL, NIL)
#define init_range_table(estate, entry, updated_columns)                                           \
	((entry)->updatedCols = (updated_columns), ExecInitRangeTable(estate, list_make1(entry)))
#endif

#if PG_VERSION_NUM >= 170000
#define backend_number() ((int32) MyProcNumber)
#define begin_json_lexer(json, len, encoding)                                                      \
	makeJsonLexContextCstringLen(NULL, json, len, encoding, true)
#else
#define backend_number() ((int32) MyProc->pgprocno)
#define begin_json_lexer(json, len, encoding)                                                      \
	makeJsonLexContextCstringLen(json, len, encoding, true)
#endif

#if PG_VERSION_NUM >= 180000
#define begin_index_scan(table, index, snapshot, keys)                                             \
	index_beginscan(table, index, snapshot, NULL, keys, 0)
#define init_permitted_range_table(estate, entries, permissions)                                   \
	ExecInitRangeTable(estate, entries, permissions, bms_make_singleton(1))
#else
#define begin_index_scan(table, index, snapshot, keys)                                             \
	index_beginscan(table, index, snapshot, keys, 0)
#define init_permitted_range_table ExecInitRangeTable
#define ATTRIBUTE_GENERATED_VIRTUAL 'v'
#endif

#endif
