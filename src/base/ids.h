/* Unguessable identifiers. */
#ifndef INSTRUCTION_IDS_H
#define INSTRUCTION_IDS_H

#include "utils/uuid.h"

extern void random_fill(void *target, size_t size);
extern pg_uuid_t *new_id(void);

#endif
