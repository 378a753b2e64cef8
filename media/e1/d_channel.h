/* HDLC in the D channel's timeslot (Q.921 2). Signalling writes `outgoing` and reads `incoming`;
 * the rest is the link thread's. */
#pragma once

#include "dsp.h"
#include "ring.h"
#include "tally.h"

struct d_channel {
    struct ring outgoing;
    struct ring incoming;
    struct tally *tally; /* not owned */
    hdlc_tx_state_t transmitter;
    hdlc_rx_state_t receiver;
};

/* Takes one of all zeroes, which must not move afterwards. */
void d_channel_start(struct d_channel *channel, struct tally *tally);
void d_channel_read(struct d_channel *channel, uint8_t *octets, size_t length);
void d_channel_write(struct d_channel *channel, const uint8_t *octets, size_t length);
/* Octets are missing here: the frame that has begun is dropped. */
void d_channel_interrupt(struct d_channel *channel);
