/* The source behind host_random(). */
#pragma once

#include <stdbool.h>

/* OpenSSL reads its configuration from disk on first use; this gets that done before the loop
 * runs. False when it has no randomness to give. */
bool host_random_start(void);
