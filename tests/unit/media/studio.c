#include "studio.h"

#include <stdlib.h>

struct media_tape *tape;
uint64_t studio_time;
struct speaker caller;
struct speaker callee;

static const struct address peer = {0xc0000201, 4000};

static bool send_nothing(void *owner, enum channel_port port, struct address destination,
                         const uint8_t *data, size_t length)
{
    (void)owner, (void)port, (void)destination, (void)data, (void)length;
    return true;
}

static void ignore_event(void *owner, const struct media_event *event)
{
    (void)owner, (void)event;
}

void speaker_join(struct speaker *speaker, uint32_t ssrc, unsigned track)
{
    static const struct channel_handlers handlers = {send_nothing, ignore_event};
    struct media_link link = usual_link(peer);

    /* Both numbers wrap early in each test. */
    *speaker = (struct speaker){
        .ssrc = ssrc,
        .first_timestamp = UINT32_MAX - 1000,
        .first_sequence = UINT16_MAX - 5,
        .payload_type = PCMA,
    };
    link.ours.audio[MEDIA_PCMU] = PCMU;
    channel_start(&speaker->channel, &(struct channel_identity){0}, &handlers, speaker,
                  studio_time);
    channel_set_link(&speaker->channel, &link, studio_time);
    tap_set(&speaker->channel.tap, &tape->reel, track);
}

int studio_setup(void **state)
{
    (void)state;
    studio_time = 5000 * SECOND;
    tape = calloc(1, sizeof *tape);
    if (!tape || !reel_open(&tape->reel, HISTORY_MS, studio_time))
        return -1;
    tape->holders = 1;
    tape->wall_clock = TAPE_OPENED_AT_MS * MILLISECOND;
    speaker_join(&caller, 0xa, 0);
    speaker_join(&callee, 0xb, 1);
    counters_mark();
    return 0;
}

int studio_teardown(void **state)
{
    (void)state;
    media_tape_release(tape);
    return 0;
}

void roll_ms(unsigned milliseconds)
{
    studio_time += milliseconds * MILLISECOND;
    reel_settle(&tape->reel, studio_time);
}

void stop_tape(void)
{
    reel_stop(&tape->reel, studio_time);
}

uint8_t spoken_octet(const struct speaker *speaker, size_t index)
{
    uint32_t mixed = ((uint32_t)index + speaker->ssrc * 1000003U) * 2654435761U;

    return (uint8_t)((mixed ^ mixed >> 15) * 2246822519U >> 24);
}

int16_t spoken_sample(const struct speaker *speaker, size_t index)
{
    const struct codec *codec = speaker->payload_type == PCMA ? &codec_pcma : &codec_pcmu;
    uint8_t octet = spoken_octet(speaker, index);
    int16_t sample;

    codec->decode(NULL, &sample, &octet, 1);
    return sample;
}

void speaker_send(struct speaker *speaker, struct rtp_packet packet)
{
    uint8_t data[RTP_MAX_PACKET];

    packet.sequence += speaker->first_sequence;
    packet.timestamp += speaker->first_timestamp;
    packet.ssrc = speaker->ssrc;
    channel_receive(&speaker->channel, PORT_RTP, peer, data, rtp_write(data, &packet), studio_time);
}

void say(struct speaker *speaker, unsigned number, bool marker)
{
    uint8_t payload[PACKET_SAMPLES];
    struct rtp_packet packet = {
        .marker = marker,
        .payload_type = speaker->payload_type,
        .sequence = (uint16_t)number,
        .timestamp = number * PACKET_SAMPLES,
        .payload = payload,
        .length = sizeof payload,
    };

    for (size_t i = 0; i < PACKET_SAMPLES; i++)
        payload[i] = spoken_octet(speaker, packet.timestamp + i);
    speaker_send(speaker, packet);
}

void talk(struct speaker *speaker, unsigned first, unsigned packet_count)
{
    for (unsigned i = 0; i < packet_count; i++) {
        say(speaker, first + i, false);
        roll_ms(20);
    }
}

void press(struct speaker *speaker, unsigned sequence, uint32_t timestamp, char key,
           uint16_t duration, bool end)
{
    uint8_t payload[EVENT_SIZE];
    struct rtp_packet packet = {
        .payload_type = EVENTS,
        .sequence = (uint16_t)sequence,
        .timestamp = timestamp,
        .payload = payload,
        .length = sizeof payload,
    };

    event_write(payload, &(struct telephone_event){dtmf_code(key), end, DIGIT_VOLUME, duration});
    speaker_send(speaker, packet);
}
