/* Puts the peer's telephone-events together into digits (RFC 4733 2.5.2). A digit is known by its
 * timestamp, so any one of its packets yields it, and all of them yield it once. All zeroes is a
 * reader that has seen nothing. */
#pragma once

#include "gap_meter.h"

enum {
    REMEMBERED_DIGITS = 8
};

struct remembered_digit {
    uint32_t id;
    uint32_t stream;
    uint32_t timestamp;
    uint32_t segment_offset; /* of its newest segment */
    uint8_t code;
    bool ended;
};

struct digit_reader {
    uint32_t last_id;
    struct remembered_digit remembered[REMEMBERED_DIGITS]; /* by id */

    /* The digit with the latest timestamp, and the indexes of its first and last packet. */
    struct remembered_digit newest;
    uint32_t newest_length;
    uint32_t first_index;
    uint32_t last_index;
    struct digit open; /* the same digit, until it is complete */
    uint64_t open_until;

    struct gap_meter meter;
    int lost_before; /* suspect packets between the newest digit and the one before it */
    int lost_after;
};

/* The digits that one frame completes. */
struct digit_news {
    struct digit superseded; /* one whose end never came; it goes before the frame */
    struct digit completed;  /* the frame's own */
};

/* Takes every frame, and fills in which digit an event belongs to. */
struct digit_news digit_reader_take(struct digit_reader *reader, struct frame *frame, uint64_t now);

/* When to give up waiting for the open digit's end, and call digit_reader_finish(). */
uint64_t digit_reader_deadline(const struct digit_reader *reader);
struct digit digit_reader_finish(struct digit_reader *reader);
