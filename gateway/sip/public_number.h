/* Numbers on a public trunk. Inside the gateway each is E.164, and an emergency number or short
 * code has the country code in front (TS 103 389 6.3.6.7). On the trunk those two go as dialled. */
#pragma once

#include "call/leg.h"

/* From any form that the trunk may use. */
void public_number_read(const struct peer_config *trunk, struct number *number);
struct number public_number_to_dial(const struct peer_config *trunk, const struct number *number);
/* The number if it is in the trunk's ranges, and else the default. */
struct number public_number_screened(const struct peer_config *trunk, const struct number *number);
/* Gives every number of an outgoing call its form on the trunk. A second time changes nothing. */
void public_number_adapt_call(const struct peer_config *trunk, struct setup *setup,
                              struct party_state *caller);
