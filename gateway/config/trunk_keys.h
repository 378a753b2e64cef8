/* The keys that only a [peer] with "profile = ims-trunk" has. */
#pragma once

#include "config/schema.h"

extern const struct key_table trunk_keys;

/* Completes a public trunk, and checks its keys against each other. */
void trunk_keys_finish(struct loader *loader, const struct section *section);
