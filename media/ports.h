/* The range of RTP and RTCP ports, and the sockets bound to them. For the signalling thread.
 *
 * A port is given back as soon as its endpoint closes, but its sockets stay open until the media
 * thread has let go of them. Whoever takes the port meanwhile takes over those very sockets, so a
 * pre-empting call waits for nobody. */
#pragma once

#include "spares.h"
#include "tape.h"

struct port;

struct socket_pair {
    int descriptors[2]; /* RTP, RTCP */
    struct address local;
    uint8_t dscp;
    unsigned holders; /* while it is a spare, the range is the one */
    struct spare spare;
    struct port *port;
    struct socket_pair *next; /* on the same port, with another IP */
};

struct port_range {
    struct port *ports;
    unsigned capacity;
    struct port *oldest_free;
    struct port *newest_free;
    unsigned free_count;
    struct spares spares;
};

/* These return 0 or an errno value. */
int port_range_open(struct port_range *range, uint16_t first_port, uint16_t last_port);
/* The caller must give the port back, and release the sockets then or later. */
int port_range_take(struct port_range *range, struct socket_pair **sockets, uint32_t local_ip,
                    uint8_t dscp);
int port_range_take_at(struct port_range *range, struct socket_pair **sockets, struct address local,
                       uint8_t dscp);
int socket_pair_mark(struct socket_pair *sockets, uint8_t dscp);

void port_range_give_back(struct port_range *range, const struct socket_pair *sockets);
void port_range_release(struct port_range *range, struct socket_pair *sockets);
/* Once a second. */
void port_range_tick(struct port_range *range, bool may_keep_spares);
void port_range_close(struct port_range *range);

/* A pair that belongs to no port_range. The search of `ports` starts at a place that `seed` picks.
 * Any thread may close it. */
int socket_pair_open(struct socket_pair *sockets, const struct media_player_ports *ports,
                     uint32_t seed);
void socket_pair_close(struct socket_pair *sockets);
