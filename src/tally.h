/* The items' wallets. */
#ifndef INSTRUCTION_TALLY_H
#define INSTRUCTION_TALLY_H

extern void tally_add(const int32 *item_ids, const int64 *amounts, int count);

#endif
