/* For a call that stores something of a customer without locking its wallet. */
#ifndef INSTRUCTION_PIN_H
#define INSTRUCTION_PIN_H

#include "access/customer.h"

/* As access_get_customer, and holds up an erasure until commit. Needs store_begin_writes. */
extern void pin_customer(Customer *customer, Text user_id, Text ability);

#endif
