/* The keys that only a [peer] with "profile = dss1" has. */
#pragma once

#include "config/schema.h"

extern const struct key_table dss1_keys;

/* Completes an E1 link, checks its keys against each other, and refuses those of SIP. */
void dss1_keys_finish(struct loader *loader, const struct section *section);
