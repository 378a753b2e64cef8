/* A media thread's datagrams. Entering the kernel costs more than relaying a packet, so the sockets
 * that are readable in one round are read together, and what those packets cause is sent together.
 */
#pragma once

#include "address.h"

#include <stddef.h>

struct traffic;
struct traffic_socket;

struct traffic_handlers {
    bool (*is_open)(struct traffic_socket *socket);
    /* A `length` over RTP_MAX_PACKET is that of a datagram which was cut short. */
    void (*receive)(struct traffic_socket *socket, struct address from, const uint8_t *data,
                    size_t length);
    /* Optional: its datagram is the next, or the next but one. The socket may be closed. */
    void (*foresee)(const struct traffic_socket *socket, bool is_next);
};

/* It lives inside its owner, who sets the first three and keeps it until the round is finished. */
struct traffic_socket {
    const struct traffic_handlers *handlers;
    void *owner;
    int descriptor;
    bool can_send; /* going by the last datagram */
};

/* `take_orders` is called before each read and after it; no socket closes at any other time in a
 * round. NULL without memory. */
struct traffic *traffic_new(void (*take_orders)(void *owner), void *owner);
void traffic_free(struct traffic *traffic);

/* One datagram is read from it, by the time the round is finished. No handler may call these. */
void traffic_note_readable(struct traffic *traffic, struct traffic_socket *socket);
void traffic_finish_round(struct traffic *traffic);
/* Reads one datagram at once, between rounds. False if there is none. */
bool traffic_read(struct traffic *traffic, struct traffic_socket *socket);

/* Returns whether it has left, or is expected to. If it then fails, that is counted. */
bool traffic_send(struct traffic *traffic, struct traffic_socket *socket,
                  struct address destination, const uint8_t *data, size_t length);
/* Sends what is waiting. */
void traffic_flush(struct traffic *traffic);
