/* The process's file descriptors. */
#pragma once

#include "config/config.h"

/* Opens /dev/null for a closed stdin, stdout or stderr, or the log would go into whatever file or
 * socket came to have that number. */
void descriptors_reserve_standard(void);

/* Raises the limit so that every media port can be open at once, and warns if it cannot. */
void descriptors_raise_limit(const struct config *config);
/* Whether it could, the last time. */
bool descriptors_suffice(void);
