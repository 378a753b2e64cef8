/* Finds the first matching route without trying each: a trie of number patterns for every source
 * peer, one for the routes from all consoles, and one for those from any peer.
 * config_find_route() searches it. */
#pragma once

#include "config/config.h"

/* The configuration's memory owns the index. NULL when that runs out. */
struct route_index *route_index_build(struct config *config);

/* If, for each of the route's sources, one earlier route matches all that it does: one of those.
 * Otherwise NULL. */
const struct route_config *route_index_find_shadow(const struct route_index *index,
                                                   const struct route_config *route);
