/* Sends a source's telephone-events live, packet for packet. A digit keeps the timestamp that its
 * first packet got, whatever happens to the line meanwhile. All zeroes is an empty one. */
#pragma once

#include "output.h"

enum {
    LIVE_DIGITS = 8
};

struct live_digit {
    uint32_t id;
    uint32_t timestamp;
    bool cut; /* we have ended it ourselves */
};

struct event_relay {
    struct live_digit digits[LIVE_DIGITS]; /* by id */

    /* The newest digit, as far as the peer knows it. */
    uint32_t newest_id;
    struct telephone_event report;
    uint32_t report_timestamp;
    uint64_t started;
    uint64_t busy_until; /* a digit of our own should not start before this */
};

bool event_relay_knows(const struct event_relay *relay, uint32_t digit_id);

/* These take a frame that the line has followed. */
void event_relay_open(struct event_relay *relay, struct line *line, const struct frame *frame,
                      uint64_t now);
/* Sends the frame if its digit was opened and is not cut, and says whether it did. */
bool event_relay_frame(struct event_relay *relay, struct output *output, const struct frame *frame,
                       uint64_t now);

/* Ends this digit if it is still sounding, so that the peer is not left with a stuck tone, and says
 * whether it was. */
bool event_relay_end(struct event_relay *relay, struct output *output, uint32_t digit_id,
                     uint64_t now);
/* Ends whichever digit is sounding, and sends no more of any that has begun. */
void event_relay_cut(struct event_relay *relay, struct output *output, uint64_t now);
