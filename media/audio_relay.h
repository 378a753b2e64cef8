/* Sends a source's audio in the peer's codec and packet size. All zeroes is an empty one. */
#pragma once

#include "output.h"

struct audio_relay {
    /* Audio that does not fill a packet yet, in the peer's codec. */
    uint8_t remainder[MAX_PACKET_SAMPLES];
    size_t length;
    uint32_t timestamp;
    bool marker;
    uint32_t expected; /* the source's timestamp that would continue it */
};

void audio_relay_frame(struct audio_relay *relay, struct output *output, struct frame *frame,
                       uint64_t now);
/* Sends the remainder as a short packet. */
void audio_relay_flush(struct audio_relay *relay, struct output *output);
