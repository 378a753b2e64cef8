/* From RTP to a B channel: a jitter buffer of A-law, with loss concealment. It is read at the
 * pseudowire's pace, and that is its only clock. */
#pragma once

#include "circuit.h"
#include "dsp.h"
#include "rtp.h"

enum {
    FEEDER_SIZE = 8192,
    FEEDER_BLOCK = 5 * SAMPLES_PER_MS,
};

/* The owner sets `tally`, which it owns, and zeroes the rest. */
struct feeder {
    struct tally *tally;

    bool running;
    uint32_t position; /* the timestamp that is played next */
    uint32_t end;      /* of the newest packet */
    uint8_t octets[FEEDER_SIZE];
    bool present[FEEDER_SIZE];

    int16_t history[PLC_HISTORY_LEN]; /* what was played last */
    unsigned oldest;
    plc_state_t concealer;
    unsigned concealable; /* samples until the concealment has faded out */

    unsigned period_played;
    int64_t least_waiting; /* in this period */
    int64_t surplus;       /* delay that the last period had no need of */
    unsigned quiet_played;

    uint8_t block[FEEDER_BLOCK];
    unsigned block_left;
};

void feeder_put(struct feeder *feeder, const struct rtp_packet *packet);
void feeder_read(struct feeder *feeder, uint8_t *octets, size_t length);
