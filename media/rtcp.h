/* The syntax of compound RTCP packets (RFC 3550 6.4 to 6.6), as far as two parties need it. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    RTCP_MAX_CNAME = 32,
    RTCP_MAX_REPORT = 128,
};

struct rtcp_sender_info {
    uint64_t ntp_time;
    uint32_t timestamp;
    uint32_t packets;
    uint32_t octets;
};

struct rtcp_block {
    uint32_t ssrc;
    uint8_t fraction_lost;
    int32_t packets_lost;
    uint32_t highest_sequence;
    uint32_t jitter; /* samples */
    uint32_t last_report;
    uint32_t delay_since_report;
};

struct rtcp_report {
    uint32_t ssrc;
    bool has_sender_info;
    struct rtcp_sender_info sender_info;
    bool has_block;
    struct rtcp_block block;
    bool leaves; /* only written, never read */
};

/* Tells RTCP from RTP on one port (RFC 5761 4). */
bool rtcp_recognise(const uint8_t *data, size_t length);
/* Of the report blocks, keeps the one about `our_ssrc`. */
bool rtcp_parse(struct rtcp_report *report, const uint8_t *data, size_t length, uint32_t our_ssrc);
/* Writes an SR or RR, then an SDES, then a BYE if it leaves, and returns the length. */
size_t rtcp_write(uint8_t data[RTCP_MAX_REPORT], const struct rtcp_report *report,
                  const char *cname);
