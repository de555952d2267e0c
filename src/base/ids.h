/* Unguessable identifiers. */
#ifndef INSTRUCTION_IDS_H
#define INSTRUCTION_IDS_H

#include "utils/uuid.h"

extern void random_fill(void *target, size_t size);

/* A version 7 uuid: milliseconds, a 12-bit fraction of one, then 62 random bits. */
extern pg_uuid_t *new_id(void);

/* A uuid, for a message. */
extern const char *id_show(Datum id);

#endif
