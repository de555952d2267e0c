/* Keeps a reference to one call where no wallet's lock does. */
#ifndef INSTRUCTION_REFERENCES_H
#define INSTRUCTION_REFERENCES_H

#include "base/text.h"
#include "store/row.h"

extern void fail_reference_reused(Text reference);

/* Inserts into the table of this unique index, and turns the index's refusal into IN002. */
extern void insert_with_reference(RowParts row, StoreRelation index, Text reference);

#endif
