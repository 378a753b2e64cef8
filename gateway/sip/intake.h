/* Stands between the UDP sockets and the stack. Datagrams are served in the order they came until
 * signalling falls behind, and then as the backlog says. */
#pragma once

#include "base/address.h"
#include "sip/backlog.h"

struct listener;
struct sip_stack;

enum {
    /* Lag grows by no more than this between two messages. A longer gap is a stall of the whole
     * machine, which says nothing about the load. */
    LONGEST_LAG_STEP_MS = 5,
    STRANGER_SENDERS = 16,
};

/* All zeroes to begin with. */
struct intake {
    struct list line; /* not sorted yet, and newer than all of the backlog */
    size_t line_length;
    size_t line_bytes;
    struct backlog backlog;
    struct sender strangers[STRANGER_SENDERS]; /* who may register, by IP */
    uint64_t clock;                            /* on which lag is measured */
    uint64_t clock_read_at;
};

/* Copies the datagram, and has it served from the loop. */
void intake_add(struct listener *listener, struct address source, const char *data, size_t length);
/* Drops all that waits. */
void intake_stop(struct intake *intake);
