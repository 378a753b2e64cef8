/* A data link under a script: an octet for its side, then steps. A step's first octet is below
 * STEP_WAIT for a frame of that length, which follows. */
#include <stdlib.h>
#include <string.h>

#include "bare_host.h"
#include "base/timer.h"
#include "dss1/q921_frame.h"
#include "fuzz.h"

enum {
    STEP_WAIT = 0xc0, /* the low bits count half seconds */
    STEP_SEND = 0xe0, /* the low bits count messages */
    STEP_LONG_FRAME = 0xfc,
    STEP_DISCARD,
    STEP_LAYER1_DOWN,
    STEP_LAYER1_UP,
};

struct station {
    struct q921_link *link;
    bool network_side;
    bool established;
};

static void on_frame(void *owner, const uint8_t *octets, size_t length)
{
    const struct station *station = owner;
    struct q921_frame frame;

    CHECK(q921_frame_decode(octets, length, station->network_side, &frame) == Q921_FRAME_SOUND);
}

static void on_established(void *owner)
{
    struct station *station = owner;

    CHECK(!station->established);
    station->established = true;
}

static void on_released(void *owner)
{
    struct station *station = owner;

    CHECK(station->established);
    station->established = false;
}

static void on_reset(void *owner)
{
    CHECK(((struct station *)owner)->established);
}

static void on_message(void *owner, const uint8_t *message, size_t length)
{
    const struct station *station = owner;

    CHECK(length <= Q921_MAX_MESSAGE);
    q921_send(station->link, message, length, Q921_UNTIL_RELEASE);
}

static void receive(struct station *station, struct script *script, size_t length)
{
    uint8_t *octets = script_octets(script, &length);
    uint8_t written[Q921_MAX_FRAME];
    struct q921_frame frame;

    if (q921_frame_decode(octets, length, !station->network_side, &frame) == Q921_FRAME_SOUND &&
        frame.type == Q921_I) {
        CHECK(q921_frame_encode(&frame, !station->network_side, written) == length);
        CHECK(memcmp(written, octets, length) == 0);
    }
    q921_receive(station->link, octets, length);
    free(octets);
}

static void take_step(struct station *station, struct script *script)
{
    uint8_t step = script_octet(script);

    if (step < STEP_WAIT) {
        receive(station, script, step);
    } else if (step < STEP_SEND) {
        clock_advance(UINT64_C(500) * (step - STEP_WAIT));
    } else if (step < STEP_LONG_FRAME) {
        for (unsigned i = STEP_SEND; i <= step; i++)
            q921_send(station->link, &step, 1, i % 2 ? Q921_UNTIL_DISCARD : Q921_UNTIL_RELEASE);
    } else if (step == STEP_LONG_FRAME) {
        receive(station, script, STEP_WAIT + script_octet(script));
    } else if (step == STEP_DISCARD) {
        q921_discard(station->link);
    } else {
        q921_set_layer1(station->link, step == STEP_LAYER1_UP);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const struct q921_handlers handlers = {on_frame, on_established, on_released, on_reset,
                                                  on_message};
    struct script script = {data, size};
    struct station station = {.network_side = script_octet(&script) & 1};
    struct q921_settings settings = {"fuzzed", station.network_side, 1000, 10000};
    uint64_t deadline;

    bare_host_reset();
    station.link = q921_open(&settings, &handlers, &station);
    q921_set_layer1(station.link, true);
    while (script.left > 0) {
        take_step(&station, &script);
        CHECK(q921_is_established(station.link) == station.established);
        /* Only a link without layer 1 may wait for nothing. */
        CHECK(timers_next_deadline(&deadline) ||
              strcmp(q921_state_name(station.link), "down") == 0);
    }
    q921_close(station.link);
    CHECK(!timers_next_deadline(&deadline));
    return 0;
}
