/* Adds postings up, into rows for book_totals. */
#ifndef INSTRUCTION_TOTALS_H
#define INSTRUCTION_TOTALS_H

#include "nodes/execnodes.h"
#include "utils/date.h"

#include "books/accounts.h"

/* What an entry's postings are filed under. Each text comes from totals_name. */
typedef struct Heading
{
	int64 customer_id; /* 0 in the daily rows */
	const Text *tenant;
	const Text *currency;
	const Text *kind;
	int64 day;
} Heading;

/* These two live in the current memory context. */
extern HTAB *totals_begin(void);
extern HTAB *totals_begin_names(void);

/* One lasting address for each text, so that keys can be compared as bytes. Null for NO_TEXT. */
extern const Text *totals_name(HTAB *names, Text name);

extern void totals_add(HTAB *totals, Heading heading, const Text *account, const Posting *posting,
					   TimestampTz time);

/* Returns the sums as rows, and frees them. */
extern void totals_finish(HTAB *totals, ReturnSetInfo *rows);

#endif
