/* The signalling thread's event loop, under base/host.h. Every handler of any kind is followed by
 * timers_run(), so work deferred by a timer of 0 ms is done before the next event is looked at. */
#pragma once

#include <ev.h>

#include "base/host.h"

/* With no `dns_servers` the system's are used. Returns 0 or an errno value. */
int host_start(const struct address *dns_servers, size_t dns_server_count);
/* Sockets must be closed and watches stopped. Allowed when the host has not started. */
void host_stop(void);

/* Runs handlers until one of them calls host_quit(). */
void host_run(void);
void host_quit(void);

/* For a socket that has been read: what host_defer() was given need not wait for the next turn. */
bool host_has_deferred(void);
void host_run_deferred(void);

enum host_readiness {
    HOST_READABLE = EV_READ,
    HOST_WRITABLE = EV_WRITE,
};

typedef void host_watch_handler(void *owner);

/* Waits on a descriptor. It lives inside its owner, who stops it before closing the descriptor.
 * All zeroes is a stopped watch. */
struct host_watch {
    ev_io io;
    host_watch_handler *handler;
    void *owner;
};

/* Starts, or starts anew. */
void host_watch_start(struct host_watch *watch, int descriptor, enum host_readiness readiness,
                      host_watch_handler *handler, void *owner);
void host_watch_stop(struct host_watch *watch);
