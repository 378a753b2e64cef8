/* The simulated machine under the gateway, as the rest of the simulation sees it. The gateway sees
 * it through base/host.h, media/media.h, store/store.h and libre's allocator. */
#pragma once

#include "site.h"
#include "wire.h"

/* host.c */
/* From a peer's address to the gateway. `taken` is set if it arrives and no allocation fails. */
void network_send(uint32_t from_ip, const char *text, bool *taken);
/* While the gateway is dead, nothing that it does has an effect outside. */
extern bool gateway_is_dead;

/* memory.c */
extern bool allocations_may_fail;
size_t allocations_live(void);
bool allocation_fails(void);

/* media.c */
unsigned media_endpoints_of(const struct neighbour *neighbour);
size_t media_objects_live(void);
