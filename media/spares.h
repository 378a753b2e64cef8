/* Sockets that a busy gateway keeps for later calls, since to open and close them is a tenth of a
 * call's cost. Each pair rests first, so that the last call's stragglers find nobody there.
 * For the signalling thread. */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <sys/queue.h>

enum {
    SPARES_MOST = 8192,
    /* These two bound how long signalling waits for us. */
    SPARES_MOST_SEARCHED = 256,
    SPARES_MOST_CLOSED = 1024, /* at a time */
    SPARES_BUSY_RATE = 100,    /* pairs wanted in a second */
    /* In ticks of a second, of which the first may come at once. */
    SPARES_REST = 2,
    SPARES_LIFETIME = 5,
};

/* It lives inside its pair of sockets. */
struct spare {
    TAILQ_ENTRY(spare) in_line;
    uint32_t ip;
    uint64_t kept_at;
};

struct spares {
    TAILQ_HEAD(, spare) line; /* oldest first */
    unsigned count;
    uint64_t ticks;
    unsigned wanted; /* since the last tick */
    bool are_in_demand;
};

void spares_start(struct spares *spares);
/* False if it is not worth keeping. */
bool spares_add(struct spares *spares, struct spare *spare, uint32_t ip);
void spares_remove(struct spares *spares, struct spare *spare);
/* Once a second. */
void spares_tick(struct spares *spares, bool are_allowed);

/* These return NULL if there is none, and remove nothing. The first counts as demand. */
struct spare *spares_seek(struct spares *spares, uint32_t ip);
struct spare *spares_oldest(const struct spares *spares);
/* How many of the oldest are due to go at this tick. */
unsigned spares_to_close(const struct spares *spares);
