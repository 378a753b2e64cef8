/* What a functional number says about the person behind it, for a dispatcher to read. */
#pragma once

#include "base/text.h"
#include "eirene/number.h"

/* Adds words such as "Train 12345 driver", or the digits themselves where they fit no pattern. */
void role_describe(const struct number *functional_number, struct text *text);
