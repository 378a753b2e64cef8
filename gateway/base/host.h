/* The seam between signalling and the machine: clock, randomness, datagrams and names.
 * gateway/host/ implements it on libev; a test can link a simulated one in its place.
 * For the signalling thread only. Handlers run from the loop, never from inside these calls, and
 * the host calls timers_run() after each one. */
#pragma once

#include "address.h"

/* Milliseconds that only ever advance. */
uint64_t host_now(void);
/* Milliseconds since 1970, for people to read. Nothing is timed by it. */
int64_t host_wall_clock(void);

/* Unpredictable bytes. */
void host_random(void *bytes, size_t length);

struct host_socket;

/* `data` is lent for the call. */
typedef void host_datagram_handler(void *owner, struct address source, const char *data,
                                   size_t length);

/* These return 0 or an errno value. */
int host_socket_open(struct host_socket **socket, struct address local, uint8_t dscp,
                     host_datagram_handler *handler, void *owner);
int host_socket_send(struct host_socket *socket, struct address destination, const char *data,
                     size_t length);
void host_socket_close(struct host_socket *socket);

struct host_lookup;

/* `ip_count` is 0 when the look-up failed. The look-up is gone once its handler runs. */
typedef void host_lookup_handler(void *owner, const uint32_t *ips, size_t ip_count,
                                 unsigned ttl_seconds);

/* Finds a name's IPv4 addresses. Returns NULL when it cannot start. */
struct host_lookup *host_lookup_start(const char *name, host_lookup_handler *handler, void *owner);
/* The handler will not run. NULL is allowed. */
void host_lookup_cancel(struct host_lookup *lookup);
