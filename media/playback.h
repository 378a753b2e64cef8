/* All that a player does, without its sockets, thread or clock: it turns a reel's blocks into RTP
 * packets, and reports on them. */
#pragma once

#include "channel.h"
#include "reel.h"

/* `data` is lent. */
struct playback_handlers {
    /* False if the packet should be offered again later. */
    bool (*transmit)(void *owner, enum channel_port port, const uint8_t *data, size_t length);
    void (*report)(void *owner, enum media_player_event event);
};

enum playback_state {
    PLAYBACK_IDLE,
    PLAYBACK_STARTING, /* its next packet bears the marker */
    PLAYBACK_RUNNING,
    PLAYBACK_FINISHED,
};

/* The digit that goes as telephone-events, or last went. */
struct playback_event {
    unsigned track;
    uint16_t serial;
    uint32_t timestamp;
    struct telephone_event report;
    unsigned ends_owed; /* 0 once it is over */
};

struct playback {
    const struct playback_handlers *handlers;
    void *owner;
    const struct reel *reel; /* not owned */

    enum playback_state state;
    bool sends;
    unsigned track;
    uint64_t position;
    uint64_t last_turn; /* the block of real time in which it last ran */

    struct playback_event event;
    uint32_t first_timestamp;
    struct output output;
    struct reporter reporter;
};

void playback_start(struct playback *playback, const struct reel *reel,
                    const struct channel_identity *identity,
                    const struct playback_handlers *handlers, void *owner, uint64_t now);
void playback_close(struct playback *playback, uint64_t now);

/* These do what tape.h says of their namesakes. */
void playback_set_link(struct playback *playback, const struct media_player_link *link,
                       uint64_t now);
void playback_play(struct playback *playback, unsigned track, uint64_t from);

/* Call it for each block of real time. */
void playback_run(struct playback *playback, uint64_t now);
