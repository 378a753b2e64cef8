/* What a tape holds: a ring of 20 ms blocks. One media thread writes it, and any thread may read
 * the blocks that are settled, without a lock. Each block bears its number, so one that nobody
 * wrote reads as silence and costs nothing. */
#pragma once

#include "clock.h"
#include "tape.h"

#include <stdatomic.h>

enum {
    REEL_BLOCK = 20 * SAMPLES_PER_MS,
    REEL_SOURCES = 7, /* on each track, so that both fit one CSRC list */
    /* u-law has a second zero. No G.711 octet decodes to this value, so it can stand for it. */
    NEGATIVE_ZERO = -1,
};

/* The part of a digit that lies in one block. A digit starts where a block does. */
struct key_mark {
    uint16_t serial; /* tells it from its neighbours */
    uint16_t offset; /* how many of its samples came before this block */
    uint16_t length; /* 0 for no digit */
    uint8_t code;
    uint8_t volume;
};

/* One track of one block. */
struct take {
    int16_t samples[REEL_BLOCK];
    uint32_t sources[REEL_SOURCES];
    unsigned source_count;
    struct key_mark key;
};

struct reel_key {
    struct key_mark mark;
    uint64_t start;
    uint64_t end;
};

struct reel_block;

struct reel {
    uint64_t origin; /* the time of position 0 */
    uint64_t block_count;
    struct reel_block *blocks;

    /* Positions at the edge of a block. */
    _Atomic uint64_t settled; /* what lies before it no longer changes */
    _Atomic uint64_t reach;   /* nothing is written beyond it */
    atomic_bool stopped;      /* `settled` is the end */

    struct reel_key newest_keys[MEDIA_TRACKS]; /* the writer's alone */
};

/* Takes a reel of all zeroes. False without memory. */
bool reel_open(struct reel *reel, unsigned history_ms, uint64_t now);
void reel_close(struct reel *reel);

uint64_t reel_position(const struct reel *reel, uint64_t now);
uint64_t reel_oldest(const struct reel *reel);
/* Whether a stopped reel has nothing from there on. */
bool reel_ends_by(const struct reel *reel, uint64_t position);
/* `position` is the start of a settled block. False if the reel no longer has it. */
bool reel_read(const struct reel *reel, uint64_t position, struct take takes[MEDIA_TRACKS]);

/* The rest is for the writer. Nothing is written before `settled`, and the caller keeps audio
 * within reel_limit(). */
uint64_t reel_limit(const struct reel *reel, uint64_t now);
void reel_add_audio(struct reel *reel, unsigned track, uint64_t position, const int16_t *samples,
                    size_t sample_count, uint32_t source);
/* Starts a digit there, or as soon after as the track is free for one. Returns its serial. */
uint16_t reel_begin_key(struct reel *reel, unsigned track, uint64_t position, uint8_t code,
                        uint8_t volume);
/* Has no effect once the track has a newer digit. False if the digit lies beyond the limit. */
bool reel_extend_key(struct reel *reel, unsigned track, uint16_t serial, uint32_t duration,
                     uint64_t now);
void reel_settle(struct reel *reel, uint64_t now);
void reel_stop(struct reel *reel, uint64_t now);

/* A sum that stays within 16 bits, and leaves a sample as it is when the other is silence. */
int16_t sample_sum(int16_t a, int16_t b);
/* Adds the take's digit to its samples, as a tone. */
void take_sound_key(struct take *take);
/* For all but a u-law encoder. */
void take_merge_zeroes(struct take *take);
