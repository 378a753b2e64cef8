/* The syntax of RTP (RFC 3550 5.1) and of its telephone-event payload (RFC 4733 2.3). */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    RTP_VERSION = 2,
    RTP_HEADER_SIZE = 12,
    RTP_MAX_PACKET = 4096,
    RTP_MAX_PAYLOAD = RTP_MAX_PACKET - RTP_HEADER_SIZE,
    EVENT_SIZE = 4,
    EVENT_MAX_DURATION = 0xffff,
    EVENT_END_PACKETS = 3, /* RFC 4733 2.5.1.4 */
    DTMF_CODES = 16,
};

struct rtp_packet {
    bool marker;
    uint8_t payload_type;
    uint16_t sequence;
    uint32_t timestamp;
    uint32_t ssrc;
    const uint32_t *sources; /* lent; the CSRC list, which is only written, never read */
    unsigned source_count;
    const uint8_t *payload; /* lent; without CSRC list, extension or padding */
    size_t length;
};

struct telephone_event {
    uint8_t code;
    bool end;
    uint8_t volume;    /* -dBm0 */
    uint16_t duration; /* samples */
};

bool rtp_parse(struct rtp_packet *packet, const uint8_t *data, size_t length);
/* Returns the length written: RTP_HEADER_SIZE, the CSRC list's and the payload's. */
size_t rtp_write(uint8_t *data, const struct rtp_packet *packet);

struct telephone_event event_parse(const uint8_t payload[EVENT_SIZE]);
void event_write(uint8_t payload[EVENT_SIZE], const struct telephone_event *event);

/* A key's event code (TS 103 389 table 7.2), or -1. */
int dtmf_code(char key);
