/* What engine.c and endpoint.c share. Together they are the signalling thread's side of media.h. */
#pragma once

#include "ports.h"
#include "task.h"

struct media_thread {
    struct worker worker;
    unsigned sessions; /* an E1 link counts as one */
};

struct media_engine {
    struct port_range ports;
    struct desk desk;
    unsigned endpoints; /* those with ports */
    struct e1_link *closing_links;
    unsigned thread_count;
    struct media_thread threads[];
};

struct media_session {
    struct media_engine *engine;
    struct media_thread *thread;
    uint8_t dscp;
    struct media_endpoint *endpoints;

    struct mix mix; /* the media thread's alone */
    struct job end; /* that thread frees the session, once its endpoints have left the mix */
};

struct media_thread *engine_least_busy_thread(struct media_engine *engine);
