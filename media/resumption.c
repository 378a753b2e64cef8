#include "resumption.h"

enum {
    /* A peer takes a step of 2^15 for one backwards (RFC 3711 3.3.1), and may have lost our last
     * packets, and the next. */
    LONGEST_JUMP = 0x8000 - 2 * LINE_MAX_GAP,
    /* It takes time to count up to an SRTCP index. This one is reached after some two weeks. */
    LAST_RTCP_INDEX = 1 << 18,
    /* Timestamps follow the source's clock. It may be ahead by this, and fast by an eighth. */
    TIMESTAMP_LEAD = 1000 * SAMPLES_PER_MS,
    TIMESTAMP_DRIFT = 8,
    /* By another clock a checkpoint may seem new, though they are kept for some seconds. */
    LEAST_DOUBTFUL_AGE_MS = 6000,
    /* The peer's sequence wraps no faster than ours can. */
    WRAP_MS = 0x10000 * (LINE_CREDIT_TIME / 1000),
    MOST_DOUBT = 4096,
};

void resumption_checkpoint(struct channel *channel, struct media_checkpoint *checkpoint,
                           uint64_t now)
{
    struct output *output = &channel->sender.output;
    struct line *line = &output->line;

    line_earn(line, now);
    *checkpoint = (struct media_checkpoint){
        .ssrc = output->ssrc,
        .unsent = line->gap + line->credit,
        .timestamp = line_free_timestamp(line, now),
        .packets = channel->reporter.earlier_packets + (uint32_t)output->packets,
        .octets = channel->reporter.earlier_octets + (uint32_t)output->octets,
    };
    checkpoint->index =
        protection_checkpoint(&channel->protection, &checkpoint->srtp, line->next_sequence) +
        line->credit;
}

/* Reports are a second apart or more, but for the last. So the line's pace is ample for them. */
static void advance(struct media_checkpoint *checkpoint, uint32_t steps, uint64_t time)
{
    checkpoint->index += steps;
    checkpoint->unsent += steps;
    checkpoint->timestamp += (uint32_t)samples_in(time);
    if (checkpoint->srtp.our_key)
        checkpoint->srtp.rtcp_index += steps;
}

/* Two more steps: for what the divisions drop, and for a report and a BYE that were just due. */
void resumption_project(struct media_checkpoint *checkpoint, uint64_t elapsed)
{
    advance(checkpoint, (uint32_t)(elapsed / LINE_CREDIT_TIME) + 2, elapsed);
}

/* False if the line cannot go on from there. */
static bool catch_up(struct media_checkpoint *checkpoint, const struct resumption *former)
{
    const struct media_srtp_checkpoint *srtp = &checkpoint->srtp;
    uint64_t age_ms = later_of(former->age_ms, former->age_is_exact ? 0 : LEAST_DOUBTFUL_AGE_MS);
    uint64_t steps = age_ms / (LINE_CREDIT_TIME / MILLISECOND);
    uint64_t age = age_ms * MILLISECOND;

    if (checkpoint->unsent + steps > LONGEST_JUMP || srtp->rtcp_index > LAST_RTCP_INDEX)
        return false;
    advance(checkpoint, (uint32_t)steps, age + age / TIMESTAMP_DRIFT + time_of(TIMESTAMP_LEAD));
    if (!srtp->our_key)
        return true;
    /* Only its own clock bounds the former process, which on another machine may still be sending.
     * And a peer that has had no packet yet expects a rollover counter of zero. */
    return former->age_is_exact &&
           (srtp->has_sent || checkpoint->index + LINE_MAX_GAP <= UINT16_MAX);
}

static void forget_our_key(struct media_srtp_checkpoint *srtp)
{
    srtp->our_key = 0;
    srtp->has_sent = false;
    srtp->rtcp_index = 0;
}

void resumption_apply(struct channel *channel, const struct resumption *former, uint64_t now)
{
    struct media_checkpoint checkpoint = *former->checkpoint;
    struct media_srtp_checkpoint *srtp = &checkpoint.srtp;
    struct output *output = &channel->sender.output;
    uint64_t wraps = former->age_ms / WRAP_MS + (former->age_is_exact ? 1 : 4);

    channel->spare_ssrc = output->ssrc;
    srtp->peer_doubt = (uint32_t)earlier_of(srtp->peer_doubt + wraps, MOST_DOUBT);
    if (!catch_up(&checkpoint, former)) {
        forget_our_key(srtp);
        protection_resume(&channel->protection, srtp, 0);
        return;
    }
    output->ssrc = checkpoint.ssrc;
    line_start(&output->line, (uint16_t)checkpoint.index, checkpoint.timestamp, now);
    output->line.credit = 0;
    output->line.gap = (uint16_t)checkpoint.unsent;
    channel->reporter.earlier_packets = checkpoint.packets;
    channel->reporter.earlier_octets = checkpoint.octets;
    protection_resume(&channel->protection, srtp, checkpoint.index);
}

void resumption_abandon(struct channel *channel)
{
    struct output *output = &channel->sender.output;

    if (output->ssrc == channel->spare_ssrc)
        return;
    output->ssrc = channel->spare_ssrc;
    output->line.next_sequence &= INT16_MAX; /* RFC 4568 6.4 */
    output->line.gap = 0;
    channel->reporter.earlier_packets = 0;
    channel->reporter.earlier_octets = 0;
    forget_our_key(&channel->protection.former);
}
