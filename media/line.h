/* The sequence numbers and timestamps that we send to one peer. They stay continuous whatever
 * feeds them. While the line follows a source it keeps that source's gaps, order and timing.
 *
 * Each number, used or passed over, costs one credit. So however the line is fed, its numbers stay
 * below `next_sequence + credit`, plus one for each LINE_CREDIT_TIME from `credited_at` on. That is
 * where it can go on after a crash. */
#pragma once

#include "frame.h"

enum {
    LINE_CREDIT_TIME = 4000, /* microseconds: 2.5 times the rate of the shortest packets */
    LINE_MAX_CREDIT = 1000,
    /* A longer gap is a restart to the peer (RFC 3550 A.1), and could hide a wrap from SRTP. */
    LINE_MAX_GAP = 3000,
    LINE_NO_SEQUENCE = -1,
};

enum line_state {
    LINE_FREE,      /* tied to no source */
    LINE_FOLLOWING, /* keeps numbers for the source's missing frames */
    LINE_ANCHORED,  /* and maps its timestamps by `offset` */
};

struct line {
    uint16_t next_sequence;
    uint16_t gap; /* numbers passed over since the last one was used */
    uint32_t credit;
    uint64_t credited_at;
    uint32_t mark; /* the timestamp at which the newest sound starts, and when that was */
    uint64_t mark_time;
    uint32_t end; /* the first timestamp that nothing covers */

    enum line_state state;
    uint32_t first_index; /* late frames from before it have no place */
    uint32_t offset;
    uint32_t audio_floor; /* the next audio frame may not start before it */
    uint16_t kept[REORDER_WINDOW];
};

void line_start(struct line *line, uint16_t sequence, uint32_t timestamp, uint64_t now);

/* Adds the credit that time has brought. */
void line_earn(struct line *line, uint64_t now);
/* When there is credit for a packet; 0 if there is now. */
uint64_t line_ready_at(const struct line *line);

/* Every frame of the source comes here first, sent or not. False if it is too late for a place. */
bool line_follow(struct line *line, const struct frame *frame);
void line_leave_source(struct line *line);

/* Moves the source's timestamps to real time if they need it, and says whether they did. The frame
 * is not late. */
bool line_anchor(struct line *line, const struct frame *frame, uint64_t now);
uint32_t line_timestamp_of(const struct line *line, const struct frame *frame);
/* The number kept for a late frame; the next one for any other. Without credit there is no next
 * one, but LINE_NO_SEQUENCE. */
int32_t line_sequence_of(struct line *line, const struct frame *frame);
int32_t line_next_sequence(struct line *line);

/* The timestamp that stands for `now`, and the first from then on that nothing covers. */
uint32_t line_clock(const struct line *line, uint64_t now);
uint32_t line_free_timestamp(const struct line *line, uint64_t now);

/* Notes that a sound starts now, and that one reaches as far as `end`. */
void line_mark(struct line *line, uint32_t timestamp, uint64_t now);
void line_cover(struct line *line, uint32_t end);
