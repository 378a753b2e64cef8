/* The syntax of a CESoPSN packet over UDP, for the basic NxDS0 service (RFC 5086 4 and 5.2). */
#pragma once

#include "clock.h"
#include "e1.h"
#include "rtp.h"

enum {
    CONTROL_WORD_SIZE = 4,
    CESOPSN_MAX_FRAMES = E1_MAX_PACKET_MS * SAMPLES_PER_MS,
    CESOPSN_MAX_PAYLOAD = CESOPSN_MAX_FRAMES * (E1_TIMESLOTS - 1),
    CESOPSN_MAX_PACKET = RTP_HEADER_SIZE + CONTROL_WORD_SIZE + CESOPSN_MAX_PAYLOAD,
};

/* The same in both directions. */
struct cesopsn_format {
    bool rtp_header;
    size_t payload_size;
};

struct cesopsn_packet {
    uint16_t sequence;
    bool circuit_fault;      /* L */
    bool remote_packet_loss; /* R */
    bool remote_defect;      /* M is 10 */
    const uint8_t *payload;  /* lent; NULL with the L bit */
    uint32_t timestamp;      /* these two are only written, and only into an RTP header */
    uint32_t ssrc;
};

enum cesopsn_verdict {
    CESOPSN_DATA,
    CESOPSN_OTHER, /* signalling, an associated channel, or reserved: dropped in silence */
    CESOPSN_MALFORMED,
};

/* `length` may be that of a datagram which was cut short at CESOPSN_MAX_PACKET. */
enum cesopsn_verdict cesopsn_parse(struct cesopsn_packet *packet, struct cesopsn_format format,
                                   const uint8_t *data, size_t length);
/* Writes a packet of valid data, and returns its length. */
size_t cesopsn_write(uint8_t data[CESOPSN_MAX_PACKET], struct cesopsn_format format,
                     const struct cesopsn_packet *packet);
