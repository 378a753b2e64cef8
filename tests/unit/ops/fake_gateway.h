/* A gateway.h whose views are whatever the test puts in. */
#pragma once

#include "gateway.h"

struct gateway {
    struct gateway_status status;
    const struct peer_view *peers; /* status.peers of them */
    const struct console_view *consoles;
    size_t console_count;
    struct call_view call; /* shown status.calls times */
    struct party_view parties[2];
};

/* Ready, with one answered emergency call. */
void fake_gateway_init(struct gateway *gateway);
