/* Takes the lock that a foreign key would, which conflicts with a change of user_id alone. */
#include "postgres.h"

#include "access/xact.h"
#include "miscadmin.h"

#include "access/access.h"
#include "access/pin.h"
#include "base/errors.h"
#include "store/store.h"

void
pin_customer(Customer *customer, Text user_id, Text ability)
{
	for (;;)
	{
		access_get_customer(customer, user_id, ability);
		if (customer_lock(customer, LockTupleKeyShare, LockWaitBlock) == TM_Ok)
			return;
		if (IsolationUsesXactSnapshot())
			fail_serialization();
		CHECK_FOR_INTERRUPTS();
		store_see_latest();
	}
}

PG_FUNCTION_INFO_V1(instruction_pin_customer);
Datum
instruction_pin_customer(PG_FUNCTION_ARGS)
{
	Text user_id = optional_text_arg(fcinfo, 0);
	Text ability = optional_text_arg(fcinfo, 1);
	Customer customer;

	store_begin_writes(WRITES_OF_A_CHARGE);
	pin_customer(&customer, user_id, ability);
	store_end_writes();
	return customer_to_datum(&customer);
}
