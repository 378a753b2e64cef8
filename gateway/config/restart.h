/* The settings that a running daemon cannot change, as the file gave them. */
#pragma once

#include "config/schema.h"

/* Notes them in the loader's configuration. */
void restart_keys_note(struct loader *loader);
