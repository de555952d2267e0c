/* The items' wallets. */
#ifndef INSTRUCTION_TALLY_H
#define INSTRUCTION_TALLY_H

#include "nodes/pg_list.h"

/* Changes that are yet to be written. A statement that posts many entries writes them once. */
typedef struct TallyBatch
{
	MemoryContext memory;
	List *buckets;
} TallyBatch;

static inline TallyBatch
tally_begin(void)
{
	return (TallyBatch){CurrentMemoryContext, NIL};
}

extern void tally_add(TallyBatch *batch, int32 item_id, int64 amount);

/* Writes only this backend's rows, so it waits for no other charge. */
extern void tally_write(TallyBatch *batch);

#endif
