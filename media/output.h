/* The end of the send stage. Every RTP packet for one peer is numbered on its line and leaves
 * through here. */
#pragma once

#include "clock.h"
#include "line.h"

enum {
    MAX_PACKET_SAMPLES = MEDIA_MAX_PTIME_MS * SAMPLES_PER_MS
};

/* `data` is lent. Returns whether the packet left. */
typedef bool output_transmit(void *owner, const uint8_t *data, size_t length);

struct output {
    output_transmit *transmit;
    void *owner;
    uint32_t ssrc;
    struct line line;

    struct coder encoder;
    size_t unencoded; /* samples that wait in the encoder for the rest of their frame */
    uint8_t audio_payload;
    int8_t event_payload;
    unsigned ptime_ms;
    size_t packet_samples; /* the ptime, in whole frames */

    bool generating; /* the last packet was audio of our own */
    uint64_t packets;
    uint64_t octets;
};

/* Where a packet goes on the line. */
struct place {
    int32_t sequence; /* a packet with LINE_NO_SEQUENCE is dropped */
    uint32_t timestamp;
    bool marker;
};

/* False when the encoder cannot be had. */
bool output_set_format(struct output *output, const struct media_link *link);

/* `payload` has room for an octet a sample, `unencoded` included. Returns its length. */
size_t output_encode(struct output *output, uint8_t *payload, const int16_t *samples,
                     size_t sample_count);

void output_audio(struct output *output, struct place place, const uint8_t *payload, size_t length);
void output_event(struct output *output, struct place place, const struct telephone_event *event);
/* Sends `packet_samples` of our own audio, as of `time`. */
void output_generated(struct output *output, const int16_t *samples, uint64_t time);
