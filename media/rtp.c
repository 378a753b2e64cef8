#include "rtp.h"

#include "octets.h"

#include <string.h>

enum {
    HAS_PADDING = 0x20,
    HAS_EXTENSION = 0x10,
    CSRC_COUNT = 0x0f,
    MARKER = 0x80,
    EVENT_END = 0x80,
    EVENT_VOLUME = 0x3f,
};

/* Beyond `length` when the header does not fit. */
static size_t header_size(const uint8_t *data, size_t length)
{
    size_t size = RTP_HEADER_SIZE + 4 * (size_t)(data[0] & CSRC_COUNT);

    if (!(data[0] & HAS_EXTENSION))
        return size;
    size += 4;
    return size > length ? size : size + 4 * (size_t)read_16(data + size - 2);
}

bool rtp_parse(struct rtp_packet *packet, const uint8_t *data, size_t length)
{
    if (length < RTP_HEADER_SIZE || length > RTP_MAX_PACKET || data[0] >> 6 != RTP_VERSION)
        return false;

    size_t header = header_size(data, length);
    bool padded = data[0] & HAS_PADDING;
    size_t padding = padded ? data[length - 1] : 0;

    if (header + padding > length || (padded && padding == 0))
        return false;
    *packet = (struct rtp_packet){
        .marker = data[1] & MARKER,
        .payload_type = data[1] & ~MARKER,
        .sequence = read_16(data + 2),
        .timestamp = read_32(data + 4),
        .ssrc = read_32(data + 8),
        .payload = data + header,
        .length = length - header - padding,
    };
    return true;
}

size_t rtp_write(uint8_t *data, const struct rtp_packet *packet)
{
    uint8_t *at = data + RTP_HEADER_SIZE;

    data[0] = RTP_VERSION << 6 | packet->source_count;
    data[1] = packet->payload_type | (packet->marker ? MARKER : 0);
    write_16(data + 2, packet->sequence);
    write_32(data + 4, packet->timestamp);
    write_32(data + 8, packet->ssrc);
    for (unsigned i = 0; i < packet->source_count; i++)
        at = write_32(at, packet->sources[i]);
    memcpy(at, packet->payload, packet->length);
    return (size_t)(at - data) + packet->length;
}

struct telephone_event event_parse(const uint8_t payload[EVENT_SIZE])
{
    return (struct telephone_event){
        .code = payload[0],
        .end = payload[1] & EVENT_END,
        .volume = payload[1] & EVENT_VOLUME,
        .duration = read_16(payload + 2),
    };
}

void event_write(uint8_t payload[EVENT_SIZE], const struct telephone_event *event)
{
    payload[0] = event->code;
    payload[1] = event->volume | (event->end ? EVENT_END : 0);
    write_16(payload + 2, event->duration);
}

int dtmf_code(char key)
{
    static const char keys[] = "0123456789*#ABCD";
    const char *found = memchr(keys, key, DTMF_CODES);

    return found ? (int)(found - keys) : -1;
}
