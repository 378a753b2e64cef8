#include "tap.h"

#include "counters.h"

enum {
    /* A greater jump ahead is a new timestamp base. */
    MAX_STRAY = 1000 * SAMPLES_PER_MS,
    /* Audio that is no further behind real time than this can simply go on. */
    MAX_LAG = 100 * SAMPLES_PER_MS,
    /* Room at the start of a reel for first packets that are overtaken. */
    LEAD_IN = 60 * SAMPLES_PER_MS,
    ULAW_NEGATIVE_ZERO = 0x7f,
};

void tap_set(struct tap *tap, struct reel *reel, unsigned track)
{
    *tap = (struct tap){.reel = reel, .track = track, .busy_until = tap->busy_until};
}

static int64_t position_by(struct tap_anchor anchor, const struct frame *frame)
{
    return anchor.position + lead_over(frame->timestamp, anchor.timestamp);
}

static int64_t position_at(const struct tap *tap, uint64_t time)
{
    return (int64_t)reel_position(tap->reel, later_of(time, tap->reel->origin));
}

static int64_t first_free(const struct tap *tap, uint64_t now)
{
    return position_at(tap, later_of(tap->busy_until, now));
}

static bool fits(const struct tap *tap, const struct frame *frame, uint64_t now)
{
    int64_t position = position_by(tap->anchor, frame);
    int64_t present = position_at(tap, now);

    if (!tap->anchored || position < position_at(tap, tap->busy_until) ||
        position < (int64_t)tap->reel->settled || position > first_free(tap, now) + MAX_STRAY)
        return false;
    /* The start of a talkspurt is the harmless moment to get back in step (RFC 3551 4.1). */
    if (frame->marker && frame->missing == 0)
        return position >= present - MAX_LAG && position <= present + MAX_STRAY;
    return true;
}

static int64_t fresh_position(const struct tap *tap, const struct frame *frame, uint64_t now)
{
    uint64_t end = (uint64_t)position_at(tap, tap->busy_until);
    uint64_t present = (uint64_t)position_at(tap, now);
    int64_t key_end = (int64_t)tap->reel->newest_keys[tap->track].end;
    int64_t position = (int64_t)(end > 0 && end + MAX_LAG >= present ? end : present);

    /* A pause that is cut short keeps the digits in it. */
    if (tap->anchored && position < key_end && key_end <= position_by(tap->anchor, frame))
        return key_end;
    return position > LEAD_IN ? position : LEAD_IN;
}

static int64_t place_newest(struct tap *tap, const struct frame *frame, uint64_t now)
{
    struct tap_anchor next = {frame->timestamp, position_by(tap->anchor, frame)};

    if (!fits(tap, frame, now)) {
        next.position = fresh_position(tap, frame, now);
        tap->former = tap->anchored ? tap->anchor : next;
        tap->anchor_index = frame->index;
        tap->anchored = true;
    }
    tap->anchor = next;
    return next.position;
}

static int64_t place_late(const struct tap *tap, const struct frame *frame)
{
    bool is_former = lead_over(frame->index, tap->anchor_index) < 0;

    return position_by(is_former ? tap->former : tap->anchor, frame);
}

static void write_audio(struct tap *tap, struct frame *frame, uint64_t position)
{
    struct frame_audio *audio = &frame->audio;
    const int16_t *samples = frame_linear(audio);
    int16_t marked[FRAME_MAX_SAMPLES];

    if (audio->decoder->codec == &codec_pcmu) {
        for (size_t i = 0; i < audio->samples; i++)
            marked[i] =
                (int16_t)(audio->payload[i] == ULAW_NEGATIVE_ZERO ? NEGATIVE_ZERO : samples[i]);
        samples = marked;
    }
    reel_add_audio(tap->reel, tap->track, position, samples, audio->samples, frame->stream);
    tap->busy_until =
        later_of(tap->busy_until, tap->reel->origin + time_of(position + audio->samples));
}

static void take_audio(struct tap *tap, struct frame *frame, uint64_t now)
{
    bool is_late = frame->order == FRAME_LATE && tap->anchored;
    int64_t position = is_late ? place_late(tap, frame) : place_newest(tap, frame, now);
    bool too_early = position + (int64_t)frame->audio.samples > (int64_t)reel_limit(tap->reel, now);

    if (too_early || position < (int64_t)tap->reel->settled)
        count(COUNT_RTP_UNRECORDED);
    if (too_early && !is_late)
        tap->anchored = false;
    if (!too_early && position >= 0)
        write_audio(tap, frame, (uint64_t)position);
}

static uint64_t key_position(const struct tap *tap, const struct frame *frame, uint64_t now)
{
    int64_t position = position_by(tap->anchor, frame) - frame->event.segment_offset;

    if (!tap->anchored || position < 0 || position > first_free(tap, now) + MAX_STRAY)
        return (uint64_t)first_free(tap, now);
    return (uint64_t)position;
}

static void take_event(struct tap *tap, const struct frame *frame, uint64_t now)
{
    const struct frame_event *event = &frame->event;
    bool is_new = tap->digit_id == 0 || lead_over(event->digit_id, tap->digit_id) > 0;

    if (is_new) {
        tap->digit_id = event->digit_id;
        tap->key_serial = reel_begin_key(tap->reel, tap->track, key_position(tap, frame, now),
                                         event->report.code, event->report.volume);
    }
    if (event->digit_id == tap->digit_id &&
        !reel_extend_key(tap->reel, tap->track, tap->key_serial,
                         event->segment_offset + event->report.duration, now))
        count(COUNT_RTP_UNRECORDED);
}

void tap_take(struct tap *tap, struct frame *frame, uint64_t now)
{
    if (!tap->reel || tap->reel->stopped)
        return;
    if (frame->order == FRAME_FIRST)
        tap->anchored = false;
    if (frame->kind == FRAME_AUDIO)
        take_audio(tap, frame, now);
    else if (frame->kind == FRAME_EVENT)
        take_event(tap, frame, now);
}
