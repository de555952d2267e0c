/* The fee of an item with the rule `percent`. */
#ifndef INSTRUCTION_PERCENT_H
#define INSTRUCTION_PERCENT_H

#include "utils/numeric.h"

typedef struct PercentTerms
{
	int32 rate; /* in millionths */
	int64 least;
	int64 most; /* NO_MOST for none */
} PercentTerms;

#define NO_MOST (-1)

/* The price plus the percentage of a number in major units, rounded half up, within the bounds. */
extern int64 percent_fee(int64 price, PercentTerms terms, Numeric number, int digits);

#endif
