/* What tape.c, player.c and endpoint.c share: a tape with the thread that turns it. */
#pragma once

#include "engine.h"
#include "reel.h"

struct media_tape {
    atomic_uint holders;
    struct reel reel;
    uint64_t wall_clock; /* at position 0, in microseconds since 1970 */

    /* The signalling thread's. */
    struct media_engine *engine;
    struct media_endpoint *tapped;
    bool stop_ordered;

    /* Each is queued once, so the jobs of taps and players keep their place between them. */
    struct job start;
    struct job stop;
    struct job end;

    /* The media thread's. */
    ev_timer timer;
    uint64_t last_turn;
    bool held_back; /* the last turn settled nothing */
    struct media_player *players;
};

/* For the media thread: gives each of the tape's players its turn. */
void players_run(struct media_tape *tape, uint64_t now);
