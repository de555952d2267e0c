/* Spares estimates the repeated look-up of their customers. */
#ifndef INSTRUCTION_CUSTOMER_MEMO_H
#define INSTRUCTION_CUSTOMER_MEMO_H

#include "access/customer.h"

/* Null if unregistered. Valid until the next call, and without its row. */
extern const Customer *customer_remembered(Text user_id);

#endif
