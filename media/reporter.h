/* One endpoint's part in RTCP (RFC 3550 6): when to report, what to say, and what the peer said. */
#pragma once

#include "output.h"
#include "reception.h"

struct reporter {
    char cname[RTCP_MAX_CNAME + 1];
    uint64_t wall_clock_offset; /* added to our clock, gives microseconds since 1970 */
    uint32_t random;

    uint64_t due; /* NEVER while we may not send */
    uint64_t interval_start;
    bool has_reported;
    uint64_t packets_at_report[2]; /* the last report, and the one before */
    uint32_t earlier_packets;      /* these two were sent under our SSRC before a restart */
    uint32_t earlier_octets;

    uint32_t peer_ssrc; /* these three of the peer's last sender report */
    uint32_t peer_report;
    uint64_t peer_report_time;
    uint64_t remote_lost;
    uint32_t remote_jitter_us;
};

void reporter_start(struct reporter *reporter, const char *cname, uint32_t seed,
                    uint64_t wall_clock_offset);
void reporter_enable(struct reporter *reporter, bool enabled, uint64_t now);

/* False when the packet is malformed. */
bool reporter_take(struct reporter *reporter, const uint8_t *data, size_t length, uint32_t our_ssrc,
                   uint64_t now);

/* Writes a report if one is called for, and returns its length or 0. */
typedef size_t reporter_writer(struct reporter *reporter, uint8_t data[RTCP_MAX_REPORT],
                               const struct output *output, struct reception *reception,
                               uint64_t now);
reporter_writer reporter_run;   /* the regular one, when it is due */
reporter_writer reporter_leave; /* the last, which ends with a BYE */
