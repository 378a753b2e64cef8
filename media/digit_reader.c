#include "digit_reader.h"

#include "clock.h"

enum {
    /* The shortest tone, with the shortest pause on either side. */
    ROOM_FOR_A_DIGIT = 3 * 40 * SAMPLES_PER_MS,
    /* How far behind a newer digit a sender may still repeat an end packet. */
    REPEAT_SPAN = 1000 * SAMPLES_PER_MS,
};

/* RFC 4733 2.5.2.3: a long digit goes on in segments that follow each other without a gap. */
static bool belongs_to(const struct remembered_digit *digit, const struct frame *frame)
{
    uint32_t offset = frame->timestamp - digit->timestamp;

    return digit->id != 0 && digit->stream == frame->stream &&
           digit->code == frame->event.report.code && offset % EVENT_MAX_DURATION == 0 &&
           offset <= digit->segment_offset + (digit->ended ? 0 : EVENT_MAX_DURATION);
}

static struct remembered_digit *recall(struct digit_reader *reader, const struct frame *frame)
{
    for (int i = 0; i < REMEMBERED_DIGITS; i++) {
        if (belongs_to(&reader->remembered[i], frame))
            return &reader->remembered[i];
    }
    return NULL;
}

static struct remembered_digit *remember(struct digit_reader *reader, const struct frame *frame)
{
    if (++reader->last_id == 0)
        reader->last_id++;

    struct remembered_digit *digit = &reader->remembered[reader->last_id % REMEMBERED_DIGITS];

    *digit = (struct remembered_digit){
        .id = reader->last_id,
        .stream = frame->stream,
        .timestamp = frame->timestamp,
        .code = frame->event.report.code,
    };
    return digit;
}

static bool shares_stream(const struct digit_reader *reader, const struct frame *frame)
{
    return reader->newest.id != 0 && reader->newest.stream == frame->stream;
}

static bool was_overtaken(const struct digit_reader *reader, const struct frame *frame)
{
    int64_t behind = lead_over(reader->newest.timestamp, frame->timestamp);

    return shares_stream(reader, frame) && behind > 0 &&
           (frame->order == FRAME_LATE || (frame->event.report.end && behind < REPEAT_SPAN));
}

static bool leaves_room_for_a_digit(const struct digit_reader *reader, const struct frame *frame)
{
    uint32_t newest_end = reader->newest.timestamp + reader->newest_length;

    return !shares_stream(reader, frame) ||
           lead_over(frame->timestamp, newest_end) >= ROOM_FOR_A_DIGIT;
}

static void note_loss(struct digit_reader *reader, const struct frame *frame)
{
    int change = gap_meter_take(&reader->meter, frame);

    if (change > 0 && reader->lost_after < INT16_MAX)
        reader->lost_after += change;
    if (change >= 0)
        return;
    if (lead_over(frame->index, reader->first_index) < 0)
        reader->lost_before--;
    else if (lead_over(frame->index, reader->last_index) > 0 && reader->lost_after > 0)
        reader->lost_after--;
}

static struct digit digit_from(const struct frame *frame)
{
    const struct telephone_event *report = &frame->event.report;

    return (struct digit){
        .id = frame->event.digit_id,
        .code = report->code,
        .volume = report->volume,
        .duration = report->duration,
    };
}

static void open_digit(struct digit_reader *reader, const struct remembered_digit *digit,
                       const struct frame *frame)
{
    reader->lost_before = leaves_room_for_a_digit(reader, frame) ? reader->lost_after : 0;
    reader->lost_after = 0;
    reader->newest = *digit;
    reader->newest_length = 0;
    reader->first_index = frame->index;
    reader->last_index = frame->index;
    reader->open = digit_from(frame);
}

static void extend_newest(struct digit_reader *reader, const struct frame *frame, uint64_t now)
{
    uint32_t length = frame->event.segment_offset + frame->event.report.duration;

    reader->newest_length = later_of(reader->newest_length, length);
    reader->open_until = now + DIGIT_END_WAIT;
    if (frame->order != FRAME_LATE) {
        reader->last_index = frame->index;
        reader->lost_after = 0;
    }
}

static struct digit_news take_event(struct digit_reader *reader, struct frame *frame, uint64_t now)
{
    struct digit_news news = {0};
    struct frame_event *event = &frame->event;
    struct remembered_digit *digit = recall(reader, frame);
    bool is_new = !digit;

    if (is_new)
        digit = remember(reader, frame);
    event->digit_id = digit->id;
    event->segment_offset = frame->timestamp - digit->timestamp;
    event->may_go_live = is_new;
    digit->segment_offset = later_of(digit->segment_offset, event->segment_offset);
    digit->ended = digit->ended || event->report.end;

    if (is_new && was_overtaken(reader, frame)) {
        news.completed = digit_from(frame);
        news.completed.late = true;
    } else if (is_new) {
        news.superseded = digit_reader_finish(reader);
        open_digit(reader, digit, frame);
    }
    if (digit->id == reader->newest.id) {
        extend_newest(reader, frame, now);
        if (event->report.end)
            news.completed = digit_reader_finish(reader);
    }
    return news;
}

struct digit_news digit_reader_take(struct digit_reader *reader, struct frame *frame, uint64_t now)
{
    note_loss(reader, frame);
    return frame->kind == FRAME_EVENT ? take_event(reader, frame, now) : (struct digit_news){0};
}

uint64_t digit_reader_deadline(const struct digit_reader *reader)
{
    return reader->open.id != 0 ? reader->open_until : NEVER;
}

struct digit digit_reader_finish(struct digit_reader *reader)
{
    struct digit digit = reader->open;

    digit.duration = earlier_of(reader->newest_length, EVENT_MAX_DURATION);
    digit.after_loss = reader->lost_before >= PACKETS_OF_A_DIGIT;
    reader->open = (struct digit){0};
    return digit;
}
