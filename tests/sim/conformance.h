/* What every message from the gateway must meet: RFC 3261 and 3264 towards any peer, and TS 103 389
 * towards a gsmr peer. The rules are those of tests/wire/harness/conformance.py. */
#pragma once

#include "wire.h"

/* Ends the run at a breach. */
void conformance_check(uint32_t peer_ip, const struct wire *message);

/* NULL if there is none. */
const char *conformance_table_fault(const struct wire *message);
