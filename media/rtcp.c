#include "rtcp.h"

#include "octets.h"
#include "rtp.h"

#include <string.h>

enum {
    SENDER_REPORT = 200,
    RECEIVER_REPORT = 201,
    SOURCE_DESCRIPTION = 202,
    GOODBYE = 203,
    EXTENDED_REPORT = 207,
    CNAME_ITEM = 1,
    ITEM_COUNT = 0x1f,
    HEADER_SIZE = 4,
    SSRC_SIZE = 4,
    SENDER_INFO_SIZE = 20,
    BLOCK_SIZE = 24,
    LOST_MASK = 0xffffff,
    LOST_SIGN = 0x800000,
};

bool rtcp_recognise(const uint8_t *data, size_t length)
{
    return length >= 2 && data[1] >= SENDER_REPORT && data[1] <= EXTENDED_REPORT;
}

static struct rtcp_sender_info parse_sender_info(const uint8_t *at)
{
    return (struct rtcp_sender_info){
        .ntp_time = (uint64_t)read_32(at) << 32 | read_32(at + 4),
        .timestamp = read_32(at + 8),
        .packets = read_32(at + 12),
        .octets = read_32(at + 16),
    };
}

static struct rtcp_block parse_block(const uint8_t *at)
{
    return (struct rtcp_block){
        .ssrc = read_32(at),
        .fraction_lost = at[4],
        .packets_lost = (int32_t)((read_32(at + 4) & LOST_MASK) ^ LOST_SIGN) - LOST_SIGN,
        .highest_sequence = read_32(at + 8),
        .jitter = read_32(at + 12),
        .last_report = read_32(at + 16),
        .delay_since_report = read_32(at + 20),
    };
}

static bool parse_report(struct rtcp_report *report, const uint8_t *data, size_t length,
                         uint32_t our_ssrc)
{
    bool from_sender = data[1] == SENDER_REPORT;
    size_t start = HEADER_SIZE + SSRC_SIZE + (from_sender ? SENDER_INFO_SIZE : 0);
    size_t end = start + (size_t)(data[0] & ITEM_COUNT) * BLOCK_SIZE;

    if (end > length)
        return false;
    if (!report->has_sender_info)
        report->ssrc = read_32(data + HEADER_SIZE);
    if (from_sender && !report->has_sender_info) {
        report->has_sender_info = true;
        report->sender_info = parse_sender_info(data + HEADER_SIZE + SSRC_SIZE);
    }
    for (size_t at = start; at < end; at += BLOCK_SIZE) {
        if (read_32(data + at) == our_ssrc) {
            report->has_block = true;
            report->block = parse_block(data + at);
        }
    }
    return true;
}

bool rtcp_parse(struct rtcp_report *report, const uint8_t *data, size_t length, uint32_t our_ssrc)
{
    *report = (struct rtcp_report){0};
    if (length > RTP_MAX_PACKET || !rtcp_recognise(data, length))
        return false;
    /* RFC 3550 A.2: the parts add up to the whole, and unknown ones are passed over. */
    while (length > 0) {
        if (length < HEADER_SIZE || data[0] >> 6 != RTP_VERSION)
            return false;

        size_t size = HEADER_SIZE + 4 * (size_t)read_16(data + 2);
        bool is_report = data[1] == SENDER_REPORT || data[1] == RECEIVER_REPORT;

        if (size > length || (is_report && !parse_report(report, data, size, our_ssrc)))
            return false;
        data += size;
        length -= size;
    }
    return true;
}

static void write_header(uint8_t *start, const uint8_t *end, uint8_t type, uint8_t item_count)
{
    start[0] = RTP_VERSION << 6 | item_count;
    start[1] = type;
    write_16(start + 2, (uint16_t)((end - start - HEADER_SIZE) / 4));
}

static uint8_t *write_sender_info(uint8_t *at, const struct rtcp_sender_info *info)
{
    at = write_32(at, info->ntp_time >> 32);
    at = write_32(at, (uint32_t)info->ntp_time);
    at = write_32(at, info->timestamp);
    at = write_32(at, info->packets);
    return write_32(at, info->octets);
}

static uint8_t *write_block(uint8_t *at, const struct rtcp_block *block)
{
    uint32_t lost = block->packets_lost < LOST_SIGN ? block->packets_lost : LOST_SIGN - 1;

    at = write_32(at, block->ssrc);
    at = write_32(at, (uint32_t)block->fraction_lost << 24 | (lost & LOST_MASK));
    at = write_32(at, block->highest_sequence);
    at = write_32(at, block->jitter);
    at = write_32(at, block->last_report);
    return write_32(at, block->delay_since_report);
}

static uint8_t *write_description(uint8_t *start, uint32_t ssrc, const char *cname)
{
    size_t length = strnlen(cname, RTCP_MAX_CNAME);
    uint8_t *at = write_32(start + HEADER_SIZE, ssrc);

    *at++ = CNAME_ITEM;
    *at++ = (uint8_t)length;
    at = mempcpy(at, cname, length);
    do
        *at++ = 0;
    while ((at - start) % 4 != 0);
    write_header(start, at, SOURCE_DESCRIPTION, 1);
    return at;
}

static uint8_t *write_goodbye(uint8_t *start, uint32_t ssrc)
{
    uint8_t *at = write_32(start + HEADER_SIZE, ssrc);

    write_header(start, at, GOODBYE, 1);
    return at;
}

size_t rtcp_write(uint8_t data[RTCP_MAX_REPORT], const struct rtcp_report *report,
                  const char *cname)
{
    uint8_t *at = write_32(data + HEADER_SIZE, report->ssrc);

    if (report->has_sender_info)
        at = write_sender_info(at, &report->sender_info);
    if (report->has_block)
        at = write_block(at, &report->block);
    write_header(data, at, report->has_sender_info ? SENDER_REPORT : RECEIVER_REPORT,
                 report->has_block);
    at = write_description(at, report->ssrc, cname);
    if (report->leaves)
        at = write_goodbye(at, report->ssrc);
    return (size_t)(at - data);
}
