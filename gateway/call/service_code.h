/* The call service codes of TS 102 744-4-1 annex A, which the satellite network carries out. */
#pragma once

#include "config/config.h"

/* A number behind a code must be one that `from` may dial at the peer of `route`, or the code would
 * get round a bar. Rewrites it as its own route does. Returns 0, or the cause of the refusal. */
unsigned service_code_screen(const struct config *config, const struct peer_config *from,
                             const struct route_config *route, struct number *dialled);

/* If `dialled` calls a number behind a code of `route`, that number's own route; else NULL. */
const struct route_config *service_code_own_route(const struct config *config,
                                                  const struct peer_config *from,
                                                  const struct route_config *route,
                                                  const struct number *dialled);
