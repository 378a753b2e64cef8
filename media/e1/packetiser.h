/* From a B channel to RTP: 20 ms packets of A-law, and telephone-events in place of its DTMF
 * (TS 103 389 7.4.1). The octets are its only clock. */
#pragma once

#include "circuit.h"
#include "tone_finder.h"

/* `data` is lent. */
typedef void packet_handler(void *owner, const uint8_t *data, size_t length);

struct packetiser {
    packet_handler *handler;
    void *owner;
    struct tone_finder finder;

    uint32_t ssrc;
    uint16_t sequence;
    uint32_t timestamp; /* of `position` */
    uint64_t position;  /* where the next packet starts */
    bool continuous;    /* audio was sent up to there */

    /* The tone that is being reported, or is next. */
    uint64_t tone_number;
    uint32_t event_timestamp;
    uint64_t earlier_segments; /* their samples */
    uint16_t reported;         /* the last duration; 0 before the first */
    unsigned ends_sent;
};

/* Takes one of all zeroes, which must not move afterwards. */
void packetiser_start(struct packetiser *packetiser, uint32_t ssrc, packet_handler *handler,
                      void *owner);
void packetiser_write(struct packetiser *packetiser, const uint8_t *octets, size_t length);
/* This many octets are missing. A few become silence, and many a pause in the timestamps. */
void packetiser_fill(struct packetiser *packetiser, uint64_t length);
