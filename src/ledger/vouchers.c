/* Which codes have been billed to which customer. */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "executor/executor.h"
#include "miscadmin.h"
#include "utils/array.h"
#include "utils/memutils.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"

#include "base/errors.h"
#include "base/store.h"
#include "ledger/vouchers.h"

#define BATCH_SIZE 500

enum
{
	VOUCHER_CUSTOMER_ID,
	VOUCHER_CHARGE_ID,
	VOUCHER_REFUNDED,
	VOUCHER_CODE,
	VOUCHER_COLUMNS
};

typedef struct Batch
{
	Lookup scan;
	Inserter inserter;
	MemoryContext scratch;
	TupleTableSlot *slots[BATCH_SIZE];
	bool clashes[BATCH_SIZE];
	int size;
} Batch;

Codes
codes_from_datum(Datum array)
{
	ArrayType *given = DatumGetArrayTypeP(array);
	Codes codes;

	if (ARR_NDIM(given) > 1 || array_contains_nulls(given))
		FAIL_INVALID("Pass one code for each voucher.",
					 "voucher_codes must be a flat array without nulls");
	deconstruct_array(given, TEXTOID, -1, false, TYPALIGN_INT, &codes.codes, NULL, &codes.count);
	return codes;
}

Datum
codes_to_datum(Codes codes)
{
	return PointerGetDatum(
		construct_array(codes.codes, codes.count, TEXTOID, -1, false, TYPALIGN_INT));
}

static void
delete_row(Lookup *scan, ItemPointer row)
{
	simple_table_tuple_delete(scan->table, row, GetActiveSnapshot());
}

/* Two rows share a code. The new one stays only if the other was refunded. */
static bool
keep_after_clash(Lookup *scan, TupleTableSlot *added, Datum code, int64 customer_id)
{
	bool keep = true;

	store_see_own_writes();
	lookup_seek(scan, (Datum[]){code, Int64GetDatum(customer_id)});
	while (keep && lookup_next(scan, ForwardScanDirection))
	{
		if (ItemPointerEquals(&scan->slot->tts_tid, &added->tts_tid))
			continue;
		keep = DatumGetBool(lookup_column(scan, VOUCHER_REFUNDED));
		delete_row(scan, keep ? &scan->slot->tts_tid : &added->tts_tid);
	}
	return keep;
}

/* Inserts first and asks afterwards: one descent of the index for a new code. */
static void
insert_batch(Batch *batch, const Datum *codes, int count, int64 customer_id,
			 const pg_uuid_t *charge_id)
{
	MemoryContext outer = MemoryContextSwitchTo(batch->scratch);
	bool nulls[VOUCHER_COLUMNS] = {0};

	CHECK_FOR_INTERRUPTS();
	for (int i = 0; i < count; i++)
	{
		Datum values[VOUCHER_COLUMNS] = {Int64GetDatum(customer_id), UUIDPGetDatum(charge_id),
										 BoolGetDatum(false), codes[i]};

		ExecStoreHeapTuple(heap_form_tuple(batch->slots[i]->tts_tupleDescriptor, values, nulls),
						   batch->slots[i], false);
	}
	inserter_add(&batch->inserter, batch->slots, count, batch->clashes);
	MemoryContextSwitchTo(outer);
	MemoryContextReset(batch->scratch);
}

static void
open_batch(Batch *batch, int code_count)
{
	lookup_open(&batch->scan, VOUCHERS_BY_CODE, 2, RowExclusiveLock);
	inserter_open(&batch->inserter, batch->scan.table);
	batch->scratch =
		AllocSetContextCreate(CurrentMemoryContext, "instruction vouchers", ALLOCSET_DEFAULT_SIZES);
	batch->size = Min(code_count, BATCH_SIZE);

	TupleDesc columns = CreateTupleDescCopy(store_columns(batch->scan.table, VOUCHER_COLUMNS));

	for (int i = 0; i < batch->size; i++)
		batch->slots[i] = MakeSingleTupleTableSlot(columns, &TTSOpsHeapTuple);
}

static void
close_batch(Batch *batch)
{
	for (int i = 0; i < batch->size; i++)
		ExecDropSingleTupleTableSlot(batch->slots[i]);
	MemoryContextDelete(batch->scratch);
	inserter_close(&batch->inserter);
	lookup_close(&batch->scan);
}

Codes
vouchers_add(Codes *codes, int64 customer_id, const pg_uuid_t *charge_id)
{
	Codes billed_before = {palloc(codes->count * sizeof(Datum)), 0};
	int kept = 0;
	Batch batch;

	open_batch(&batch, codes->count);
	for (int start = 0; start < codes->count; start += batch.size)
	{
		int count = Min(batch.size, codes->count - start);

		insert_batch(&batch, codes->codes + start, count, customer_id, charge_id);
		for (int i = 0; i < count; i++)
		{
			Datum code = codes->codes[start + i];

			if (!batch.clashes[i] ||
				keep_after_clash(&batch.scan, batch.slots[i], code, customer_id))
				codes->codes[kept++] = code;
			else
				billed_before.codes[billed_before.count++] = code;
		}
	}
	close_batch(&batch);
	store_see_own_writes();
	codes->count = kept;
	return billed_before;
}

void
vouchers_free(Codes codes, int64 customer_id)
{
	Lookup scan;

	lookup_open(&scan, VOUCHERS_BY_CODE, 2, RowExclusiveLock);
	for (int i = 0; i < codes.count; i++)
	{
		CHECK_FOR_INTERRUPTS();
		if (!lookup_find(&scan, (Datum[]){codes.codes[i], Int64GetDatum(customer_id)}))
			continue;
		delete_row(&scan, &scan.slot->tts_tid);
		store_see_own_writes(); /* the list may repeat a code */
	}
	lookup_close(&scan);
}

bool
voucher_exists(Datum code, int64 customer_id)
{
	Lookup scan;

	lookup_open(&scan, VOUCHERS_BY_CODE, 2, AccessShareLock);

	bool found = lookup_find(&scan, (Datum[]){code, Int64GetDatum(customer_id)});

	lookup_close(&scan);
	return found;
}
