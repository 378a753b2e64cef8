/* The part of a link that runs on a media thread: its pseudowire, socket and timer. */
#pragma once

#include "outbox.h"
#include "pseudowire.h"
#include "worker.h"

/* The state has changed, or frames have come. */
#define NEWS_OF_THE_LINE 1U

struct driver_orders {
    uint32_t changed;                       /* E1_TIMESLOT() of each that is to have ... */
    struct circuit *circuits[E1_TIMESLOTS]; /* ... this one, which is held, or none */
    bool close;
};

/* Signalling owns the memory and the descriptors, and keeps both until NEWS_RELEASED. */
struct driver {
    struct job job;
    struct desk *desk; /* not owned */
    int socket;
    int timer;
    struct driver_orders orders; /* under the job's lock */

    struct outbox outbox;
    atomic_uint state;

    /* The media thread's, but for the pseudowire's settings, tally and rings. */
    struct driver_orders orders_in_hand;
    ev_io ticks;
    struct pseudowire wire;
};

/* These are for the signalling thread. The first takes a driver that is all zeroes but for its
 * descriptors and outbox, and returns 0 or an errno value. */
int driver_start(struct driver *driver, struct worker *worker, struct desk *desk,
                 const struct e1_settings *settings);
/* Takes over the link's hold on `circuit`, which may be NULL. */
void driver_connect(struct driver *driver, unsigned timeslot, struct circuit *circuit);
/* No timeslot may be left connected. */
void driver_close(struct driver *driver);
struct e1_state driver_state(const struct driver *driver);
