/* Two media channels under a script. Three octets choose what they have agreed. Each step is an
 * octet for the port and the time that passes first, an octet of length, and the datagram. */
#include <stdlib.h>
#include <string.h>

#include "channel.h"
#include "fuzz.h"

enum {
    OUR_SSRC = 0x0a0b0c0d,
    REMEMBERED = 16,
    STEP_RTCP = 0x80,
    STEP_LONG = 0x40, /* the length counts 16 octets */
    STEP_WAIT = 0x3f, /* its square, in milliseconds */
};

struct side {
    struct channel channel;
    struct media_link link;
    size_t sent_count;
    uint16_t sequences[REMEMBERED];
};

/* Whatever comes in, what goes out is one well-formed stream in the agreed formats. */
static bool check_datagram(void *owner, enum channel_port port, struct address destination,
                           const uint8_t *data, size_t length)
{
    struct side *side = owner;
    const struct media_link *link = &side->link;
    struct rtcp_report report;
    struct rtp_packet packet;

    CHECK(address_equal(destination, port == PORT_RTP ? link->rtp : link->rtcp));
    if (port == PORT_RTCP) {
        CHECK(rtcp_parse(&report, data, length, 0) && report.ssrc == OUR_SSRC);
        return true;
    }
    CHECK(rtp_parse(&packet, data, length) && packet.ssrc == OUR_SSRC);
    CHECK((int8_t)packet.payload_type == link->theirs.audio[link->codec] ||
          (int8_t)packet.payload_type == link->theirs.events);
    /* SRTP would refuse a number that came twice. */
    for (size_t i = 0; i < earlier_of(side->sent_count, REMEMBERED); i++)
        CHECK(side->sequences[i] != packet.sequence);
    side->sequences[side->sent_count++ % REMEMBERED] = packet.sequence;
    return true;
}

static void ignore_event(void *owner, const struct media_event *event)
{
    (void)owner;
    (void)event;
}

static void start_side(struct side *side, uint16_t port, uint8_t choice, uint64_t now)
{
    static const struct channel_handlers handlers = {check_datagram, ignore_event};
    struct channel_identity identity = {
        .random = {OUR_SSRC, 0xfffa, 0xfffffc00, port, (uint32_t)port << 16},
        .local_ip = 0x7f000001,
        .wall_clock = 1800000000 * SECOND,
    };
    struct media_payloads payloads = {.events = choice & 0x02 ? MEDIA_NO_PAYLOAD : 101};

    for (unsigned codec = 0; codec < MEDIA_CODECS; codec++)
        payloads.audio[codec] = (int8_t)media_codec_payload(codec);
    memset(side, 0, sizeof *side);
    side->link = (struct media_link){
        .rtp = {0x7f000002, port},
        .rtcp = {0x7f000002, port + 1},
        .sends_rtcp = true,
        .sends = true,
        .receives = true,
        .codec = choice & 0x08 ? MEDIA_G729 : choice & 0x01,
        .ptime_ms = MEDIA_MIN_PTIME_MS * (1 + (choice >> 5)),
        .theirs = payloads,
        .ours = payloads,
        .inband_digits = choice & 0x04,
        .timeout_ms = 2000,
    };
    channel_start(&side->channel, &identity, &handlers, side, now);
    channel_set_link(&side->channel, &side->link, now);
}

static void pass_time(struct channel *one, struct channel *other, uint64_t *now, uint64_t until)
{
    for (;;) {
        struct channel *next = channel_deadline(one) < channel_deadline(other) ? one : other;

        if (channel_deadline(next) > until)
            break;
        *now = later_of(*now, channel_deadline(next));
        channel_run(next, *now);
        CHECK(channel_deadline(next) > *now);
    }
    *now = until;
}

static void check_syntax(const uint8_t *data, size_t length)
{
    uint8_t written[RTP_MAX_PACKET];
    struct rtp_packet packet;
    struct rtp_packet packet_again;
    struct rtcp_report report;
    struct rtcp_report report_again;

    if (rtp_parse(&packet, data, length)) {
        CHECK(lies_within(packet.payload, packet.length, data, length));
        CHECK(rtp_parse(&packet_again, written, rtp_write(written, &packet)));
        CHECK(packet_again.length == packet.length && packet_again.timestamp == packet.timestamp);
    }
    if (rtcp_parse(&report, data, length, OUR_SSRC)) {
        CHECK(rtcp_parse(&report_again, written, rtcp_write(written, &report, "a"), OUR_SSRC));
        CHECK(report_again.has_block == report.has_block);
        CHECK(!report.has_block || report_again.block.packets_lost == report.block.packets_lost);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const struct sequence_list watched = {{{"***"}, {"#"}}, 2};
    static struct side talker;
    static struct side listener;
    struct script script = {data, size};
    struct mix mix = {0};
    uint64_t now = 1000 * SECOND;

    start_side(&talker, 4000, script_octet(&script), now);
    start_side(&listener, 5000, script_octet(&script), now);

    uint8_t choice = script_octet(&script);

    if (choice & 0x10)
        channel_watch(&talker.channel, &watched);
    if (choice & 0x20) {
        channel_mix(&talker.channel, &mix,
                    (struct media_mix_part){.speaks = true, .takes_digits = true}, now);
        channel_mix(&listener.channel, &mix,
                    (struct media_mix_part){.speaks = true, .takes_digits = true}, now);
    } else {
        channel_hear(&listener.channel, &talker.channel, choice & 0x03, now);
    }
    while (script.left > 0) {
        uint8_t step = script_octet(&script);
        uint64_t wait = step & STEP_WAIT;
        size_t length = (size_t)script_octet(&script) * (step & STEP_LONG ? 16 : 1);
        uint8_t *datagram = script_octets(&script, &length);

        pass_time(&talker.channel, &listener.channel, &now, now + wait * wait * MILLISECOND);
        check_syntax(datagram, length);
        channel_receive(&talker.channel, step & STEP_RTCP ? PORT_RTCP : PORT_RTP,
                        step & STEP_RTCP ? talker.link.rtcp : talker.link.rtp, datagram, length,
                        now);
        free(datagram);
    }
    pass_time(&talker.channel, &listener.channel, &now, now + 200 * MILLISECOND);
    channel_statistics(&talker.channel);
    channel_close(&talker.channel, now);
    channel_close(&listener.channel, now);
    return 0;
}
