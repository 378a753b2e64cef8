/* The receive stage: turns the peer's RTP packets into frames, and counts what it cannot. */
#pragma once

#include "reception.h"

/* All zeroes is a receiver without a link. */
struct receiver {
    struct media_payloads ours;
    struct media_payloads theirs;
    struct coder decoders[MEDIA_CODECS];
    struct reception reception;
    uint64_t packets;
};

enum receiver_verdict {
    RECEIVED_FRAME,
    RECEIVED_DUPLICATE, /* or far too late */
    RECEIVED_MALFORMED,
};

void receiver_set_link(struct receiver *receiver, const struct media_link *link);
void receiver_close(struct receiver *receiver);

/* The frame borrows `data`, and `linear`, which has room for FRAME_MAX_SAMPLES. */
enum receiver_verdict receiver_take(struct receiver *receiver, const uint8_t *data, size_t length,
                                    struct frame *frame, int16_t *linear, uint64_t now);
