#include "reception.h"

#include "clock.h"

#include <stdlib.h>

enum {
    MAX_DROPOUT = 3000,
    NO_SEQUENCE = 0x10000,
};

static uint32_t expected(const struct reception *reception)
{
    return reception->seen ? reception->highest_index - reception->first_index + 1 : 0;
}

static uint32_t transit_of(const struct rtp_packet *packet, uint64_t now)
{
    return (uint32_t)samples_in(now) - packet->timestamp;
}

void reception_end_stream(struct reception *reception)
{
    *reception = (struct reception){
        .lost_in_earlier_streams = reception_lost(reception),
        .jitter = reception->jitter,
    };
}

/* RFC 3550 A.1 puts a new stream on probation. The source address vouches for ours, so its first
 * packet is not wasted. */
static void start_stream(struct reception *reception, const struct rtp_packet *packet, uint64_t now)
{
    reception_end_stream(reception);
    reception->ssrc = packet->ssrc;
    reception->first_index = packet->sequence;
    reception->highest_index = packet->sequence;
    reception->seen = 1;
    reception->transit = transit_of(packet, now);
}

static bool starts_stream(const struct reception *reception, const struct rtp_packet *packet,
                          int step)
{
    return !reception->seen || packet->ssrc != reception->ssrc || abs(step) >= MAX_DROPOUT ||
           packet->sequence == reception->restart_sequence;
}

static void advance(struct reception *reception, int step)
{
    reception->highest_index += step;
    reception->seen = (step < REORDER_WINDOW ? reception->seen << step : 0) | 1;
}

static bool fill_gap(struct reception *reception, const struct rtp_packet *packet, int behind)
{
    if (behind >= REORDER_WINDOW) {
        reception->restart_sequence = (uint16_t)(packet->sequence + 1);
        return false;
    }

    uint64_t bit = UINT64_C(1) << behind;

    if (reception->seen & bit)
        return false;
    reception->seen |= bit;
    if ((uint32_t)behind >= expected(reception))
        reception->first_index = reception->highest_index - behind;
    return true;
}

static void measure_jitter(struct reception *reception, uint32_t transit)
{
    uint64_t change = (uint64_t)llabs(lead_over(transit, reception->transit));

    reception->transit = transit;
    /* A step of seconds is a new timestamp base, not the network's doing. */
    if (change < samples_in(3 * SECOND))
        reception->jitter += (uint32_t)change - ((reception->jitter + 8) >> 4);
}

bool reception_place(struct reception *reception, const struct rtp_packet *packet,
                     struct frame *frame, uint64_t now)
{
    int step = (int16_t)(packet->sequence - (uint16_t)reception->highest_index);

    frame->index = reception->highest_index + step;
    frame->missing = 0;
    if (starts_stream(reception, packet, step)) {
        start_stream(reception, packet, now);
        frame->order = FRAME_FIRST;
        frame->index = reception->highest_index;
    } else if (step > 0) {
        advance(reception, step);
        frame->order = FRAME_NEXT;
        frame->missing = step - 1;
    } else if (fill_gap(reception, packet, -step)) {
        frame->order = FRAME_LATE;
    } else {
        return false;
    }
    reception->restart_sequence = NO_SEQUENCE;
    reception->received++;
    measure_jitter(reception, transit_of(packet, now));
    return true;
}

uint64_t reception_lost(const struct reception *reception)
{
    return reception->lost_in_earlier_streams + (expected(reception) - reception->received);
}

uint32_t reception_jitter_us(const struct reception *reception)
{
    return (uint32_t)(time_of(reception->jitter) / 16);
}

bool reception_report(struct reception *reception, struct rtcp_block *block)
{
    uint64_t due = expected(reception) - reception->expected_at_report;
    uint64_t came = reception->received - reception->received_at_report;
    uint32_t lost = expected(reception) - reception->received;

    if (came == 0)
        return false;
    *block = (struct rtcp_block){
        .ssrc = reception->ssrc,
        .fraction_lost = due > came ? (due - came) * 256 / due : 0,
        .packets_lost = lost < INT32_MAX ? (int32_t)lost : INT32_MAX,
        .highest_sequence = reception->highest_index,
        .jitter = reception->jitter >> 4,
    };
    reception->expected_at_report = expected(reception);
    reception->received_at_report = reception->received;
    return true;
}
