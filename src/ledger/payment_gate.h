/* Lets a write-off or an erasure wait for the payments that have not taken their wallet. */
#ifndef INSTRUCTION_PAYMENT_GATE_H
#define INSTRUCTION_PAYMENT_GATE_H

/* Holds up those calls until commit. It never waits, and is false while one is under way. */
extern bool gate_enter(int64 issuer_id);

/* For a payment that takes the wallet after all. */
extern void gate_leave(int64 issuer_id);

#endif
