/* A row of instruction_private.quotes, which a charge can pay. */
#ifndef INSTRUCTION_QUOTE_ROW_H
#define INSTRUCTION_QUOTE_ROW_H

#include "utils/date.h"

#include "access/customer.h"

typedef enum QuoteColumn
{
	QUOTE_ID,
	QUOTE_CUSTOMER_ID,
	QUOTE_SUBJECT,
	QUOTE_CURRENCY,
	QUOTE_BILL,
	QUOTE_PACKAGE,
	QUOTE_COUPON_ID,
	QUOTE_DISCOUNT,
	QUOTE_EXPIRES_AT,
	QUOTE_USAGE_MARK,
	QUOTE_COLUMNS
} QuoteColumn;

typedef struct Quote
{
	Datum values[QUOTE_COLUMNS];
	bool nulls[QUOTE_COLUMNS];
} Quote;

/* What a call means to pay. The ids and the subject are uuids. */
typedef struct QuotePayment
{
	Datum quote_id;
	NullableDatum subject;
	Datum entry_id;
	DateADT month; /* that its metered lines will count in */
} QuotePayment;

/* Uses a quote up, or raises IN004 or IN005. The wallet must be locked. */
extern void quote_pay(Quote *quote, const Customer *payer, QuotePayment payment);

#endif
