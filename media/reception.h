/* The order, loss and jitter of the packets from one peer (RFC 3550 A.1, A.3, A.8). All zeroes is
 * a reception that has had no packet. */
#pragma once

#include "frame.h"
#include "rtcp.h"

struct reception {
    uint64_t lost_in_earlier_streams;

    /* The present stream: one SSRC with one run of sequence numbers. */
    uint32_t ssrc;
    uint32_t first_index;
    uint32_t highest_index;
    uint32_t received;
    uint64_t seen; /* bit n: highest_index - n has come */
    uint32_t expected_at_report;
    uint32_t received_at_report;
    uint32_t restart_sequence; /* the number that would confirm a step back */
    uint32_t transit;
    uint32_t jitter; /* sixteenths of a sample */
};

/* Sets the frame's order, index and missing. False for a duplicate or a packet far too late. */
bool reception_place(struct reception *reception, const struct rtp_packet *packet,
                     struct frame *frame, uint64_t now);

/* The next packet starts a new stream, whatever it says. */
void reception_end_stream(struct reception *reception);

uint64_t reception_lost(const struct reception *reception);
uint32_t reception_jitter_us(const struct reception *reception);

/* Fills in what we measured and starts a new interval. False when nothing came in this one. */
bool reception_report(struct reception *reception, struct rtcp_block *block);
