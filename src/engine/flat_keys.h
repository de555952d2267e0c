/* Finds the priced path that a key spells with its dots left out or replaced. */
#ifndef INSTRUCTION_FLAT_KEYS_H
#define INSTRUCTION_FLAT_KEYS_H

#include "engine/price_list.h"

/* Needs the finished tree, and allocates beside it. */
extern void flat_keys_compile(PriceList *list);

/* The node, two or more levels below `parent`, that `key` spells. Null if there is none. */
extern const PathNode *flat_key_target(const PriceList *list, const PathNode *parent, Text key);

#endif
