/* Keeps a ledger that has entries from being dropped by accident. */
#ifndef INSTRUCTION_DROP_GUARD_H
#define INSTRUCTION_DROP_GUARD_H

extern void drop_guard_init(void);

#endif
