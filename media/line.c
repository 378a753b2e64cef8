#include "line.h"

#include "clock.h"

#include <stdlib.h>

enum {
    /* A source further than this from real time has changed its timestamp base. */
    MAX_STRAY = 1000 * SAMPLES_PER_MS,
    /* No sound reaches further ahead than this, so a greater lead is a wrap of the scale. */
    MAX_REACH = 2 * EVENT_MAX_DURATION,
    /* A gap is closed rather than leave less credit than this for the packets after it. */
    CREDIT_RESERVE = 64,
};

void line_start(struct line *line, uint16_t sequence, uint32_t timestamp, uint64_t now)
{
    *line = (struct line){
        .next_sequence = sequence,
        .credit = LINE_MAX_CREDIT,
        .credited_at = now,
        .mark = timestamp,
        .mark_time = now,
        .end = timestamp,
    };
}

void line_earn(struct line *line, uint64_t now)
{
    uint64_t earned = (later_of(now, line->credited_at) - line->credited_at) / LINE_CREDIT_TIME;

    line->credited_at += earned * LINE_CREDIT_TIME;
    line->credit = (uint32_t)earlier_of(line->credit + earned, LINE_MAX_CREDIT);
}

uint64_t line_ready_at(const struct line *line)
{
    return line->credit > 0 ? 0 : line->credited_at + LINE_CREDIT_TIME;
}

static bool can_keep_numbers(const struct line *line, const struct frame *frame)
{
    uint32_t missing = frame->missing;

    return line->gap + missing < LINE_MAX_GAP &&
           (missing == 0 || missing + CREDIT_RESERVE <= line->credit);
}

static void keep_numbers(struct line *line, const struct frame *frame)
{
    line->credit -= frame->missing;
    line->next_sequence += frame->missing;
    line->gap += frame->missing;
    for (unsigned behind = 1; behind <= frame->missing && behind < REORDER_WINDOW; behind++)
        line->kept[(frame->index - behind) % REORDER_WINDOW] = line->next_sequence - behind;
}

bool line_follow(struct line *line, const struct frame *frame)
{
    if (frame->order == FRAME_LATE)
        return line->state == LINE_ANCHORED && lead_over(frame->index, line->first_index) > 0;
    if (frame->order == FRAME_FIRST || line->state == LINE_FREE || !can_keep_numbers(line, frame))
        line->state = LINE_FOLLOWING;
    else
        keep_numbers(line, frame);
    return true;
}

void line_leave_source(struct line *line)
{
    line->state = LINE_FREE;
}

static bool fits(const struct line *line, const struct frame *frame, uint64_t now)
{
    uint32_t timestamp = line_timestamp_of(line, frame);

    if (line->state != LINE_ANCHORED)
        return false;
    if (frame->kind == FRAME_AUDIO && lead_over(timestamp, line->audio_floor) < 0)
        return false;
    return llabs(lead_over(timestamp, line_clock(line, now))) <= MAX_STRAY;
}

bool line_anchor(struct line *line, const struct frame *frame, uint64_t now)
{
    bool moves = !fits(line, frame, now);

    if (moves) {
        line->state = LINE_ANCHORED;
        line->first_index = frame->index;
        line->offset = line_free_timestamp(line, now) - frame->timestamp;
    }
    line_mark(line, line_timestamp_of(line, frame), now);
    if (moves || frame->kind == FRAME_AUDIO)
        line->audio_floor = line->mark;
    return moves;
}

uint32_t line_timestamp_of(const struct line *line, const struct frame *frame)
{
    return frame->timestamp + line->offset;
}

int32_t line_sequence_of(struct line *line, const struct frame *frame)
{
    if (frame->order == FRAME_LATE)
        return line->kept[frame->index % REORDER_WINDOW];
    return line_next_sequence(line);
}

int32_t line_next_sequence(struct line *line)
{
    if (line->credit == 0)
        return LINE_NO_SEQUENCE;
    line->credit--;
    line->gap = 0;
    return line->next_sequence++;
}

static uint64_t samples_since_mark(const struct line *line, uint64_t now)
{
    return samples_in(later_of(now, line->mark_time) - line->mark_time);
}

uint32_t line_clock(const struct line *line, uint64_t now)
{
    return line->mark + (uint32_t)samples_since_mark(line, now);
}

uint32_t line_free_timestamp(const struct line *line, uint64_t now)
{
    return samples_since_mark(line, now) < line->end - line->mark ? line->end
                                                                  : line_clock(line, now);
}

void line_mark(struct line *line, uint32_t timestamp, uint64_t now)
{
    line->mark = timestamp;
    line->mark_time = now;
    if (line->end - (timestamp + 1) > MAX_REACH)
        line->end = timestamp + 1;
}

void line_cover(struct line *line, uint32_t end)
{
    if (lead_over(end, line->end) > 0)
        line->end = end;
}
