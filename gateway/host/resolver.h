/* c-ares on a libev loop. It reads the hosts file and resolv.conf as it goes, so the loop is that
 * of the look-up thread, never signalling's. */
#pragma once

#include <ev.h>

#include "base/address.h"

enum {
    RESOLVER_MAX_IPS = 32,
};

/* The asker owns it, and keeps it until `done` has run. */
struct resolver_query {
    const char *name;
    void (*done)(struct resolver_query *query);

    uint32_t ips[RESOLVER_MAX_IPS];
    size_t ip_count;      /* 0 when the look-up failed */
    unsigned ttl_seconds; /* the least on the way to the addresses; 0 from the hosts file */
};

/* Borrows `loop` and copies `servers`. Returns 0 or an errno value. */
int resolver_start(struct ev_loop *loop, const struct address *servers, size_t server_count);
/* Fails the queries that are under way. */
void resolver_stop(void);

/* `done` runs exactly once, perhaps before this returns. */
void resolver_ask(struct resolver_query *query);
