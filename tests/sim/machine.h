/* The simulated machine under the gateway, as the rest of the simulation sees it. The gateway sees
 * it through base/host.h, media/media.h, store/store.h, journal/journal.h and libre's allocator. */
#pragma once

#include "site.h"
#include "wire.h"

enum {
    JOURNALLED_WITHIN_MS = 100,
    STORED_WITHIN_MS = 300,
};

/* host.c */
/* From a peer's address to the gateway. `taken_at` may be NULL. If it is 0, it is set once the
 * datagram has arrived and no allocation has failed over it. */
void network_send(uint32_t from_ip, const char *text, uint64_t *taken_at);
/* While the gateway is dead, nothing that it does has an effect outside. */
extern bool gateway_is_dead;

/* journal.c */
void journal_lose_queue(void);
bool journal_is_empty(void);

/* memory.c */
extern bool allocations_may_fail;
size_t allocations_live(void);
bool allocation_fails(void);

/* media.c */
unsigned media_endpoints_of(const struct neighbour *neighbour);
size_t media_objects_live(void);
uint64_t media_last_closed(void);
