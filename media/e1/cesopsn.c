#include "cesopsn.h"

#include "octets.h"

#include <string.h>

enum {
    KIND = 0xf0,
    KIND_ASSOCIATED_CHANNEL = 0x10, /* RFC 4385 */
    L_BIT = 0x08,
    R_BIT = 0x04,
    M_BITS = 0x03,
    M_REMOTE_DEFECT = 0x02,
    FRAGMENTATION = 0xc0,
    LENGTH = 0x3f,
    DYNAMIC_PAYLOAD_TYPE = 96,
};

static size_t control_word_offset(struct cesopsn_format format)
{
    return format.rtp_header ? RTP_HEADER_SIZE : 0;
}

/* RFC 5086 table 1. */
static bool is_data(uint8_t flags)
{
    unsigned modifier = flags & M_BITS;

    return modifier == 0 || (modifier == M_REMOTE_DEFECT && !(flags & L_BIT));
}

enum cesopsn_verdict cesopsn_parse(struct cesopsn_packet *packet, struct cesopsn_format format,
                                   const uint8_t *data, size_t length)
{
    const uint8_t *word = data + control_word_offset(format);
    size_t header = control_word_offset(format) + CONTROL_WORD_SIZE;

    if (length < header || (format.rtp_header && data[0] != RTP_VERSION << 6))
        return CESOPSN_MALFORMED;
    if ((word[0] & KIND) > KIND_ASSOCIATED_CHANNEL)
        return CESOPSN_MALFORMED;
    if ((word[0] & KIND) == KIND_ASSOCIATED_CHANNEL || !is_data(word[0]))
        return CESOPSN_OTHER;

    bool circuit_fault = word[0] & L_BIT;
    size_t stated = word[1] & LENGTH; /* what follows it is padding */
    size_t size = stated ? stated : length;
    bool fits = size == header + format.payload_size || (circuit_fault && size == header);

    if (!fits || size > length || (word[1] & FRAGMENTATION))
        return CESOPSN_MALFORMED;
    *packet = (struct cesopsn_packet){
        .sequence = read_16(word + 2),
        .circuit_fault = circuit_fault,
        .remote_packet_loss = word[0] & R_BIT,
        .remote_defect = (word[0] & M_BITS) == M_REMOTE_DEFECT,
        .payload = circuit_fault ? NULL : data + header,
    };
    return CESOPSN_DATA;
}

size_t cesopsn_write(uint8_t data[CESOPSN_MAX_PACKET], struct cesopsn_format format,
                     const struct cesopsn_packet *packet)
{
    uint8_t *word = data + control_word_offset(format);
    size_t length = control_word_offset(format) + CONTROL_WORD_SIZE + format.payload_size;

    if (format.rtp_header) {
        rtp_write(data, &(struct rtp_packet){.payload_type = DYNAMIC_PAYLOAD_TYPE,
                                             .sequence = packet->sequence,
                                             .timestamp = packet->timestamp,
                                             .ssrc = packet->ssrc,
                                             .payload = packet->payload});
    }
    word[0] = packet->remote_packet_loss ? R_BIT : 0;
    word[1] = length <= LENGTH ? (uint8_t)length : 0;
    memcpy(write_16(word + 2, packet->sequence), packet->payload, format.payload_size);
    return length;
}
