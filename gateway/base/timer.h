/* One-shot timers of the signalling thread, on host_now(). A timer lives inside its owner, so
 * starting one cannot fail; the owner stops it before it goes. Timers that are due at the same
 * moment fire in the order they were started, so a delay of 0 defers work in order. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef void timer_handler(void *owner);

/* All zeroes is a stopped timer. */
struct timer {
    bool standing; /* set by the owner: it runs even on an idle gateway, so it is no leak */

    bool running;
    uint8_t line;
    uint64_t deadline;
    uint64_t serial;
    timer_handler *handler;
    void *owner;
    struct timer *child, *next, *previous;
};

/* Starts, or starts anew. */
void timer_start(struct timer *timer, uint64_t delay_ms, timer_handler *handler, void *owner);
void timer_stop(struct timer *timer);

/* Fires all that is due. */
void timers_run(void);
/* False when no timer runs. */
bool timers_next_deadline(uint64_t *deadline);
/* How many run, not counting standing ones. */
size_t timers_running(void);
