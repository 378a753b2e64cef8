#include "event_relay.h"

#define PAUSE        (65 * MILLISECOND)
#define UPDATE_WAIT  (DIGIT_END_WAIT + PAUSE)
#define LONGEST_WAIT (2 * SECOND) /* a stuck key must not hold up a kill command */

bool event_relay_knows(const struct event_relay *relay, uint32_t digit_id)
{
    return relay->digits[digit_id % LIVE_DIGITS].id == digit_id;
}

void event_relay_open(struct event_relay *relay, struct line *line, const struct frame *frame,
                      uint64_t now)
{
    uint32_t id = frame->event.digit_id;
    bool late = frame->order == FRAME_LATE;

    if (!late)
        line_anchor(line, frame, now);

    uint32_t timestamp = line_timestamp_of(line, frame);

    relay->digits[id % LIVE_DIGITS] = (struct live_digit){.id = id, .timestamp = timestamp};
    if (!late || relay->newest_id == 0 || lead_over(timestamp, relay->report_timestamp) > 0) {
        relay->newest_id = id;
        relay->report = frame->event.report;
        relay->report.end = false;
        relay->report_timestamp = timestamp;
        relay->started = now;
    }
}

static void note_progress(struct event_relay *relay, const struct telephone_event *report,
                          uint32_t timestamp, uint64_t now)
{
    relay->report = *report;
    relay->report_timestamp = timestamp;
    if (report->end)
        relay->busy_until = now + PAUSE;
    else
        relay->busy_until = earlier_of(now + UPDATE_WAIT, relay->started + LONGEST_WAIT);
}

bool event_relay_frame(struct event_relay *relay, struct output *output, const struct frame *frame,
                       uint64_t now)
{
    const struct frame_event *event = &frame->event;
    const struct live_digit *digit = &relay->digits[event->digit_id % LIVE_DIGITS];

    if (digit->id != event->digit_id || digit->cut)
        return false;

    struct place place = {line_sequence_of(&output->line, frame),
                          digit->timestamp + event->segment_offset, frame->marker};
    bool is_news = frame->order != FRAME_LATE || event->report.end || event->may_go_live;

    output_event(output, place, &event->report);
    if (digit->id == relay->newest_id && !relay->report.end && is_news)
        note_progress(relay, &event->report, place.timestamp, now);
    return true;
}

bool event_relay_end(struct event_relay *relay, struct output *output, uint32_t digit_id,
                     uint64_t now)
{
    if (digit_id == 0 || digit_id != relay->newest_id || relay->report.end)
        return false;
    relay->report.end = true;
    relay->digits[digit_id % LIVE_DIGITS].cut = true;
    relay->busy_until = now + PAUSE;
    for (int i = 0; i < EVENT_END_PACKETS; i++) {
        struct place place = {line_next_sequence(&output->line), relay->report_timestamp, false};

        output_event(output, place, &relay->report);
    }
    return true;
}

void event_relay_cut(struct event_relay *relay, struct output *output, uint64_t now)
{
    event_relay_end(relay, output, relay->newest_id, now);
    for (int i = 0; i < LIVE_DIGITS; i++)
        relay->digits[i].cut = true;
}
