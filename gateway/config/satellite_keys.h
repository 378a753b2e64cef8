/* The keys that only a [peer] with "profile = satellite" has. */
#pragma once

#include "config/schema.h"

extern const struct key_table satellite_keys;

/* Completes a satellite link, and refuses what TS 102 744-4-1 does not allow. */
void satellite_keys_finish(struct loader *loader, const struct section *section);
