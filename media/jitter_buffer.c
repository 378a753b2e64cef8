#include "jitter_buffer.h"

#include <stdlib.h>

enum {
    /* It plays on for this long after the last frame, so that a loss does not stop it. */
    HANGOVER = 60 * SAMPLES_PER_MS,
    PERIOD = 1000 * SAMPLES_PER_MS,
    TOLERATED_SURPLUS = 2 * JITTER_BLOCK,
    QUIET_PEAK = 128,
};

static int16_t *sample_at(struct jitter_buffer *buffer, uint32_t position)
{
    return &buffer->ring[position % JITTER_CAPACITY];
}

static void advance(struct jitter_buffer *buffer, size_t sample_count)
{
    while (sample_count-- > 0)
        *sample_at(buffer, buffer->next++) = 0;
}

static void skip(struct jitter_buffer *buffer, int32_t sample_count)
{
    advance(buffer, (size_t)sample_count);
    buffer->surplus -= sample_count;
    buffer->shortest_wait -= sample_count;
}

static void start_period(struct jitter_buffer *buffer, int32_t surplus)
{
    buffer->surplus = surplus;
    buffer->period_start = buffer->next;
    buffer->shortest_wait = JITTER_MAX_DELAY;
}

static bool fits(const struct jitter_buffer *buffer, const struct frame *frame)
{
    uint32_t position = frame->timestamp + buffer->offset;
    int64_t wait = lead_over(position, buffer->next);
    int64_t gap = lead_over(position, buffer->end);

    return buffer->playing && frame->order == FRAME_NEXT && wait >= 0 &&
           (gap == 0 || (gap > 0 && wait <= JITTER_MAX_DELAY));
}

/* A frame that has missed its time is not lost: it and those after it play later. */
static void anchor(struct jitter_buffer *buffer, const struct frame *frame)
{
    uint32_t start = buffer->next + JITTER_DELAY;

    if (lead_over(buffer->end, start) > 0)
        start = buffer->end;
    buffer->offset = start - frame->timestamp;
    buffer->floor = buffer->end;
    buffer->playing = true;
    start_period(buffer, 0);
}

/* Stores the part of the frame that lies between the two positions. */
static void store(struct jitter_buffer *buffer, struct frame *frame, uint32_t from, uint32_t to)
{
    const int16_t *samples = frame_linear(&frame->audio);
    uint32_t position = frame->timestamp + buffer->offset;

    for (size_t i = 0; i < frame->audio.samples; i++, position++) {
        if (position - from < to - from)
            *sample_at(buffer, position) = samples[i];
    }
}

static void fill_gap(struct jitter_buffer *buffer, struct frame *frame)
{
    uint32_t position = frame->timestamp + buffer->offset;

    if (lead_over(buffer->end, buffer->next) > 0 && lead_over(position, buffer->floor) >= 0)
        store(buffer, frame, buffer->next, buffer->end);
}

static void append(struct jitter_buffer *buffer, struct frame *frame)
{
    uint32_t position = frame->timestamp + buffer->offset;
    int32_t wait = (int32_t)(position - buffer->next);

    if (wait > JITTER_MAX_DELAY) {
        skip(buffer, wait - JITTER_MAX_DELAY);
        wait = JITTER_MAX_DELAY;
    }
    if (wait < buffer->shortest_wait)
        buffer->shortest_wait = wait;
    buffer->end = position + earlier_of(frame->audio.samples, JITTER_CAPACITY - wait);
    store(buffer, frame, position, buffer->end);
}

void jitter_buffer_put(struct jitter_buffer *buffer, struct frame *frame)
{
    if (frame->order == FRAME_LATE) {
        fill_gap(buffer, frame);
        return;
    }
    if (!fits(buffer, frame))
        anchor(buffer, frame);
    append(buffer, frame);
}

static bool next_block_is_quiet(struct jitter_buffer *buffer)
{
    for (uint32_t i = 0; i < JITTER_BLOCK; i++) {
        if (abs(*sample_at(buffer, buffer->next + i)) > QUIET_PEAK)
            return false;
    }
    return true;
}

/* A fast clock at the source, or a burst, leaves more delay than is needed. Quiet blocks are left
 * out to be rid of it, and of sound one block in a period. */
static void shed_surplus(struct jitter_buffer *buffer)
{
    bool period_over = buffer->next - buffer->period_start >= PERIOD;

    if (period_over)
        start_period(buffer, buffer->shortest_wait - JITTER_DELAY);
    if (buffer->surplus >= TOLERATED_SURPLUS && (period_over || next_block_is_quiet(buffer)))
        skip(buffer, JITTER_BLOCK);
}

bool jitter_buffer_take(struct jitter_buffer *buffer, int16_t block[JITTER_BLOCK])
{
    if (lead_over(buffer->next, buffer->end) >= HANGOVER)
        buffer->playing = false;
    if (!buffer->playing)
        return false;
    shed_surplus(buffer);
    for (uint32_t i = 0; i < JITTER_BLOCK; i++)
        block[i] = *sample_at(buffer, buffer->next + i);
    advance(buffer, JITTER_BLOCK);
    return true;
}
