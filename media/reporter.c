#include "reporter.h"

#include "text.h"

#include <stdlib.h>

#define MINIMUM_INTERVAL     (5 * SECOND)
#define SECONDS_1900_TO_1970 UINT64_C(2208988800)

void reporter_start(struct reporter *reporter, const char *cname, uint32_t seed,
                    uint64_t wall_clock_offset)
{
    *reporter = (struct reporter){
        .wall_clock_offset = wall_clock_offset,
        .random = seed,
        .due = NEVER,
    };
    text_copy(reporter->cname, sizeof reporter->cname, cname);
}

/* RFC 3550 6.3.1. With two members the minimum always governs. */
static uint64_t draw_due(struct reporter *reporter)
{
    const uint64_t compensation = 1218; /* e - 3/2, in thousandths, makes up for reconsideration */
    uint64_t interval = reporter->has_reported ? MINIMUM_INTERVAL : MINIMUM_INTERVAL / 2;
    uint64_t thousandths = 500 + rand_r(&reporter->random) % 1001;
    uint64_t drawn = reporter->interval_start + interval * thousandths / compensation;
    uint64_t latest = reporter->interval_start + interval * 1500 / compensation;

    return earlier_of(next_shared_tick(drawn), latest);
}

static void start_interval(struct reporter *reporter, uint64_t now)
{
    reporter->interval_start = now;
    reporter->due = draw_due(reporter);
}

void reporter_enable(struct reporter *reporter, bool enabled, uint64_t now)
{
    if (!enabled)
        reporter->due = NEVER;
    else if (reporter->due == NEVER)
        start_interval(reporter, now);
}

bool reporter_take(struct reporter *reporter, const uint8_t *data, size_t length, uint32_t our_ssrc,
                   uint64_t now)
{
    struct rtcp_report report;

    if (!rtcp_parse(&report, data, length, our_ssrc))
        return false;
    if (report.has_sender_info) {
        reporter->peer_ssrc = report.ssrc;
        reporter->peer_report = (uint32_t)(report.sender_info.ntp_time >> 16);
        reporter->peer_report_time = now;
    }
    if (report.has_block) {
        reporter->remote_lost = report.block.packets_lost > 0 ? report.block.packets_lost : 0;
        reporter->remote_jitter_us = earlier_of(time_of(report.block.jitter), UINT32_MAX);
    }
    return true;
}

static uint64_t ntp_time(const struct reporter *reporter, uint64_t now)
{
    uint64_t wall_clock = now + reporter->wall_clock_offset;

    return (wall_clock / SECOND + SECONDS_1900_TO_1970) << 32 |
           (wall_clock % SECOND << 32) / SECOND;
}

static struct rtcp_report compose(const struct reporter *reporter, const struct output *output,
                                  struct reception *reception, uint64_t now)
{
    struct rtcp_report report = {
        .ssrc = output->ssrc,
        .has_sender_info = output->packets != reporter->packets_at_report[1], /* RFC 3550 6.4 */
        .sender_info.ntp_time = ntp_time(reporter, now),
        .sender_info.timestamp = line_clock(&output->line, now),
        .sender_info.packets = reporter->earlier_packets + (uint32_t)output->packets,
        .sender_info.octets = reporter->earlier_octets + (uint32_t)output->octets,
    };

    report.has_block = reception_report(reception, &report.block);
    if (reporter->peer_report != 0 && reporter->peer_ssrc == report.block.ssrc) {
        report.block.last_report = reporter->peer_report;
        report.block.delay_since_report = ((now - reporter->peer_report_time) << 16) / SECOND;
    }
    return report;
}

size_t reporter_run(struct reporter *reporter, uint8_t data[RTCP_MAX_REPORT],
                    const struct output *output, struct reception *reception, uint64_t now)
{
    if (reporter->due > now)
        return 0;
    /* RFC 3550 6.3.6: draw again, and wait on if the new interval is longer. */
    reporter->due = draw_due(reporter);
    if (reporter->due > now)
        return 0;

    struct rtcp_report report = compose(reporter, output, reception, now);

    reporter->has_reported = true;
    reporter->packets_at_report[1] = reporter->packets_at_report[0];
    reporter->packets_at_report[0] = output->packets;
    start_interval(reporter, now);
    return rtcp_write(data, &report, reporter->cname);
}

/* RFC 3550 6.3.7: with two members it may go at once, but not from one who never sent a packet. */
size_t reporter_leave(struct reporter *reporter, uint8_t data[RTCP_MAX_REPORT],
                      const struct output *output, struct reception *reception, uint64_t now)
{
    if (reporter->due == NEVER || (!reporter->has_reported && output->packets == 0))
        return 0;

    struct rtcp_report report = compose(reporter, output, reception, now);

    report.leaves = true;
    reporter->due = NEVER;
    return rtcp_write(data, &report, reporter->cname);
}
