/* Finds the item that a plain amount is charged to. */
#ifndef INSTRUCTION_AMOUNT_LINE_H
#define INSTRUCTION_AMOUNT_LINE_H

#include "access/customer.h"
#include "engine/bill.h"

/* The line has no price yet. An index needs a customer, and an active item in its currency. */
extern Line amount_line(const Customer *customer, Text index);

#endif
