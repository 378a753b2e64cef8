/* The thread behind host_lookup_start(). */
#pragma once

#include <ev.h>

#include "base/address.h"

/* Borrows the signalling thread's loop. Returns 0 or an errno value. */
int lookups_start(struct ev_loop *loop, const struct address *servers, size_t server_count);
/* Drops the look-ups that remain, without their handlers. Allowed after a start that failed. */
void lookups_stop(void);
