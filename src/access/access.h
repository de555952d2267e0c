/* Decides what the calling role may do, and to whose money. */
#ifndef INSTRUCTION_ACCESS_H
#define INSTRUCTION_ACCESS_H

#include "access/customer.h"

/* access_levels in SQL says which level has which ability. */
#define MAY_ESTIMATE TEXT("estimate")
#define MAY_READ TEXT("read")
#define MAY_TRANSACT TEXT("transact")

extern void access_init(void);
extern Text caller_name(void);
extern bool access_reaches(Text ability, Text user_id, Text tenant);
extern bool access_is_confined_from(const Customer *customer);
extern const Customer *access_find_for_estimate(Text user_id);
extern void access_get_customer(Customer *customer, Text user_id, Text ability);

#endif
