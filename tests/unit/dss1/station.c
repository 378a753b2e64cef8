#include "station.h"

#include "base/host.h"
#include "base/timer.h"

static uint64_t now;

uint64_t host_now(void)
{
    return now;
}

void time_passes(uint64_t ms)
{
    uint64_t end = now + ms;
    uint64_t deadline;

    while (timers_next_deadline(&deadline) && deadline <= end) {
        now = deadline;
        timers_run();
    }
    now = end;
}

static void note(struct station *station, char event)
{
    size_t length = strlen(station->events);

    assert_true(length + 1 < sizeof station->events);
    station->events[length] = event;
    station->events[length + 1] = '\0';
}

static void on_frame(void *owner, const uint8_t *frame, size_t length)
{
    struct station *station = owner;
    struct bytes *kept = &station->frames[station->frames_sent++ % LENGTH_OF(station->frames)];

    assert_true(station->frames_sent - station->frames_taken <= LENGTH_OF(station->frames));
    assert_in_range(length, 3, Q921_MAX_FRAME);
    kept->length = length;
    memcpy(kept->octets, frame, length);
}

static void on_established(void *owner)
{
    note(owner, 'E');
}

static void on_released(void *owner)
{
    note(owner, 'L');
}

static void on_reset(void *owner)
{
    note(owner, 'R');
}

static void on_message(void *owner, const uint8_t *message, size_t length)
{
    struct station *station = owner;

    note(station, 'M');
    assert_true(station->message_count < LENGTH_OF(station->messages));
    station->messages[station->message_count++] = message[0] << 8 | (length > 1 ? message[1] : 0);
    if (station->echoes)
        assert_true(q921_send(station->link, message, length, Q921_UNTIL_RELEASE));
}

void station_open(struct station *station, bool network_side)
{
    static const struct q921_handlers handlers = {on_frame, on_established, on_released, on_reset,
                                                  on_message};
    const struct q921_settings settings = {"test", network_side, T200, T203};

    memset(station, 0, sizeof *station);
    station->link = q921_open(&settings, &handlers, station);
    assert_non_null(station->link);
}

const struct bytes *station_take(struct station *station)
{
    if (station->frames_taken == station->frames_sent)
        return NULL;
    return &station->frames[station->frames_taken++ % LENGTH_OF(station->frames)];
}

bool station_send(struct station *station, unsigned number, enum q921_lifetime lifetime)
{
    return q921_send(station->link, (uint8_t[]){number >> 8, number}, 2, lifetime);
}

void station_receive(struct station *station, const struct bytes *frame)
{
    uint8_t *copy = exact_copy(frame->octets, frame->length);

    q921_receive(station->link, copy, frame->length);
    free(copy);
}
