#include "bench.h"

#include <stdlib.h>
#include <string.h>

struct side driver;
struct side dispatcher;
struct side *sides[MAX_SIDES];
size_t side_count;
uint64_t now;

static unsigned seed;

unsigned draw(unsigned below)
{
    return (unsigned)rand_r(&seed) % below;
}

static bool record_datagram(void *owner, enum channel_port port, struct address destination,
                            const uint8_t *data, size_t length)
{
    struct side *side = owner;

    assert_true(address_equal(destination, port == PORT_RTP ? side->link.rtp : side->link.rtcp));
    if (side->unreachable)
        return false;
    if (port == PORT_RTCP) {
        assert_true(side->report_count < MAX_REPORTS);

        struct report *report = &side->reports[side->report_count++];

        *report = (struct report){.time = now, .length = length};
        memcpy(report->data, data, length);
        return true;
    }
    assert_true(side->heard_count < MAX_HEARD);

    struct packet *packet = &side->heard[side->heard_count++];

    packet->time = now;
    assert_true(rtp_parse(&packet->rtp, data, length));
    memcpy(packet->payload, packet->rtp.payload, earlier_of(packet->rtp.length, MAX_KEPT_PAYLOAD));
    packet->rtp.payload = packet->payload;
    return true;
}

static void record_event(void *owner, const struct media_event *event)
{
    static const char letters[] = {
        [MEDIA_INACTIVE] = 'I',      [MEDIA_SEQUENCE] = '0', [MEDIA_DIGITS_PLAYED] = 'P',
        [MEDIA_DIGITS_FAILED] = 'F', [MEDIA_DRAINED] = 'D',
    };
    struct side *side = owner;
    size_t length = strlen(side->events);

    assert_true(length + 1 < sizeof side->events);
    side->events[length] = (char)(letters[event->kind] + event->sequence);
    side->events[length + 1] = '\0';
    side->last_event_time = now;
}

/* Every number starts just short of its wrap. */
static void start_side(struct side *side, uint16_t peer_port)
{
    static const struct channel_handlers handlers = {record_datagram, record_event};
    struct channel_identity identity = {
        .random = {OUR_SSRC, 0xfffa, 0xfffffc00, peer_port, (uint32_t)peer_port << 16},
        .local_ip = 0x7f000001,
        .wall_clock = 1800000000 * SECOND,
    };

    side->link = usual_link((struct address){0x7f000002, peer_port});
    side->ssrc = peer_port;
    side->sequence = 0xfffd;
    side->timestamp = 0xfffffe00;
    side->audio_payload = PCMA;
    side->event_payload = EVENTS;
    side->heard_count = 0;
    side->report_count = 0;
    side->unreachable = false;
    side->events[0] = '\0';
    sides[side_count++] = side;
    channel_start(&side->channel, &identity, &handlers, side, now);
    relink(side);
}

void add_side(void)
{
    static struct side added[MAX_SIDES];

    start_side(&added[side_count], 6000 + 2 * side_count);
}

int bench_setup(void **state)
{
    /* A test that starts afresh in mid-run passes no state, and draws on. */
    if (state)
        seed = 1;
    now = 1000 * SECOND;
    side_count = 0;
    allocations_refused = 0;
    counters_mark();
    start_side(&driver, 4000);
    start_side(&dispatcher, 5000);
    channel_hear(&driver.channel, &dispatcher.channel, MEDIA_FILL_NOTHING, now);
    dispatcher_hears(&driver, MEDIA_FILL_NOTHING);
    return 0;
}

int bench_teardown(void **state)
{
    (void)state;
    heap_is_full = false;
    for (size_t i = 0; i < side_count; i++)
        channel_close(&sides[i]->channel, now);
    return 0;
}

void pass_ms(unsigned milliseconds)
{
    uint64_t until = now + milliseconds * MILLISECOND;

    for (;;) {
        struct channel *next = &driver.channel;

        for (size_t i = 1; i < side_count; i++) {
            if (channel_deadline(&sides[i]->channel) < channel_deadline(next))
                next = &sides[i]->channel;
        }
        if (channel_deadline(next) > until)
            break;
        now = later_of(now, channel_deadline(next));
        channel_run(next, now);
        assert_true(channel_deadline(next) > now);
    }
    now = until;
}

void relink(struct side *side)
{
    channel_set_link(&side->channel, &side->link, now);
}

void dispatcher_hears(struct side *source, enum media_filler filler)
{
    channel_hear(&dispatcher.channel, source ? &source->channel : NULL, filler, now);
}

static struct packet next_packet(struct side *side, uint8_t payload_type, uint32_t timestamp,
                                 size_t length)
{
    return (struct packet){.rtp = {
                               .payload_type = payload_type,
                               .sequence = side->sequence++,
                               .timestamp = timestamp,
                               .ssrc = side->ssrc,
                               .length = length,
                           }};
}

struct packet next_audio(struct side *side, size_t samples, uint8_t fill)
{
    struct packet packet = next_packet(side, side->audio_payload, side->timestamp, samples);

    memset(packet.payload, fill, samples);
    side->timestamp += samples;
    return packet;
}

struct packet next_event(struct side *side, uint32_t timestamp, struct telephone_event event)
{
    struct packet packet = next_packet(side, side->event_payload, timestamp, EVENT_SIZE);

    event_write(packet.payload, &event);
    return packet;
}

void deliver_octets(struct side *side, const uint8_t *data, size_t length)
{
    channel_receive(&side->channel, PORT_RTP, side->link.rtp, data, length, now);
}

void deliver(struct side *side, struct packet packet)
{
    uint8_t data[RTP_MAX_PACKET];

    packet.rtp.payload = packet.payload;
    deliver_octets(side, data, rtp_write(data, &packet.rtp));
}

void speak(struct side *side, unsigned packet_count, uint8_t first_fill)
{
    for (unsigned i = 0; i < packet_count; i++) {
        deliver(side, next_audio(side, PACKET_SAMPLES, first_fill + i));
        pass_ms(20);
    }
}

void keep_quiet(struct side *side, unsigned milliseconds)
{
    side->timestamp += milliseconds * SAMPLES_PER_MS;
    pass_ms(milliseconds);
}

void key(struct side *side, const char *keys)
{
    for (; *keys; keys++) {
        uint32_t timestamp = side->timestamp;

        for (int i = 0; i < 6; i++) {
            struct telephone_event event = {dtmf_code(*keys), i >= 3, 7,
                                            i < 3 ? (i + 1) * PACKET_SAMPLES : 560};
            struct packet packet = next_event(side, timestamp, event);

            packet.rtp.marker = i == 0;
            deliver(side, packet);
            keep_quiet(side, 20);
        }
        keep_quiet(side, 20);
    }
}

struct telephone_event event_in(const struct packet *packet)
{
    assert_int_equal(packet->rtp.length, EVENT_SIZE);
    return event_parse(packet->payload);
}

static bool is_event(const struct side *side, const struct rtp_packet *packet)
{
    return packet->payload_type == (uint8_t)side->link.theirs.events;
}

const char *digits_heard(const struct side *side)
{
    static char digits[MAX_HEARD + 1];
    static uint32_t timestamps[MAX_HEARD];
    size_t length = 0;

    for (size_t i = 0; i < side->heard_count; i++) {
        const struct packet *packet = &side->heard[i];
        size_t known = 0;

        if (!is_event(side, &packet->rtp))
            continue;
        while (known < length && timestamps[known] != packet->rtp.timestamp)
            known++;
        if (known == length) {
            timestamps[length] = packet->rtp.timestamp;
            digits[length++] = "0123456789*#ABCD"[event_in(packet).code];
        }
        assert_int_equal(dtmf_code(digits[known]), event_in(packet).code);
    }
    digits[length] = '\0';
    return digits;
}

void assert_continuous(const struct side *side)
{
    const struct rtp_packet *audio = NULL;

    for (size_t i = 0; i < side->heard_count; i++) {
        const struct rtp_packet *packet = &side->heard[i].rtp;

        assert_int_equal(packet->ssrc, OUR_SSRC);
        assert_int_equal(packet->sequence, (uint16_t)(side->heard[0].rtp.sequence + i));
        if (is_event(side, packet))
            continue;
        if (audio)
            assert_true(lead_over(packet->timestamp, audio->timestamp) >= (int64_t)audio->length);
        audio = packet;
    }
}
