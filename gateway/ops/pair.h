/* This machine's part in a pair. keepalived decides which machine has the virtual address; this
 * follows it, and Redis keeps the other machine out of the journal. For the signalling thread,
 * which it holds up only while there are no calls. */
#pragma once

#include "base/alarm.h"
#include "base/timer.h"
#include "config/config.h"
#include "journal/keeper.h"

/* The owner sets the first four on an all-zero structure. */
struct pair {
    struct config *const *config; /* where the one in force is */
    /* It is our turn, and the owner now owns the journal. That is NULL if it cannot be opened. */
    void (*on_turn)(void *owner, struct journal *journal);
    void (*on_ousted)(void *owner); /* the calls are now the other machine's */
    void *owner;

    struct timer look;
    uint64_t started;
    struct copy *redis;      /* until the journal has it */
    struct journal *journal; /* borrowed back from the owner */
    enum {
        PAIR_STARTING,
        PAIR_WITHOUT_ADDRESS,
        PAIR_KEPT_OUT
    } waiting;
    bool is_blocked; /* it has the virtual address, and does not serve */
    uint64_t probe_due;
    struct alarm redis_failing;
};

/* `on_turn` may run before it returns. `state_lock` is the state directory's. Returns 0 or an errno
 * value. */
int pair_start(struct pair *pair, int state_lock);
/* Allowed when it has not started. */
void pair_stop(struct pair *pair);
