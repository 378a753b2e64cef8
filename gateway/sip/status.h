/* SIP status codes, and how they and Q.850 causes stand for each other (RFC 3398). */
#pragma once

#include "call/cause.h"

const char *status_phrase(unsigned status);

/* For a failure that carries no cause of its own. */
unsigned cause_of_status(unsigned status);

/* What a caller that is still waiting is told. */
unsigned status_of_release(const struct release *release);
