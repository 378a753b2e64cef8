/* The confirmation centre: a peer inside the gateway, to which mobiles report the high-priority
 * calls that they took part in. It never answers a call. It stores the report that came with the
 * set-up, and gives its verdict in the release. */
#pragma once

#include "call/peer.h"
#include "store/store.h"

/* Borrows both. It is freed by mem_deref(), after every call has ended. NULL without memory. */
struct peer *confirmation_centre_new(const struct peer_config *config, struct store *store);
