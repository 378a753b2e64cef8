#include "output.h"

#include "counters.h"

bool output_set_format(struct output *output, const struct media_link *link)
{
    const struct codec *codec = codec_of(link->codec);
    int8_t listed = link->theirs.audio[link->codec];
    size_t frames = link->ptime_ms * SAMPLES_PER_MS / codec->frame_samples;

    if (codec != output->encoder.codec)
        output->unencoded = 0;
    output->audio_payload = (uint8_t)(listed >= 0 ? listed : codec->payload_type);
    output->event_payload = link->theirs.events;
    output->ptime_ms = link->ptime_ms;
    output->packet_samples = (frames > 0 ? frames : 1) * codec->frame_samples;
    return coder_open(&output->encoder, codec);
}

size_t output_encode(struct output *output, uint8_t *payload, const int16_t *samples,
                     size_t sample_count)
{
    const struct codec *codec = output->encoder.codec;
    size_t length = codec->encode(output->encoder.state, payload, samples, sample_count);

    output->unencoded += sample_count - codec_samples(codec, length);
    return length;
}

static void send_packet(struct output *output, struct place place, uint8_t payload_type,
                        const uint8_t *payload, size_t length)
{
    uint8_t data[RTP_MAX_PACKET];
    struct rtp_packet packet = {
        .marker = place.marker,
        .payload_type = payload_type,
        .sequence = (uint16_t)place.sequence,
        .timestamp = place.timestamp,
        .ssrc = output->ssrc,
        .payload = payload,
        .length = length,
    };

    output->generating = false;
    if (place.sequence == LINE_NO_SEQUENCE) {
        count(COUNT_RTP_SEND_ERRORS);
    } else if (output->transmit(output->owner, data, rtp_write(data, &packet))) {
        output->packets++;
        output->octets += length;
    }
}

void output_audio(struct output *output, struct place place, const uint8_t *payload, size_t length)
{
    send_packet(output, place, output->audio_payload, payload, length);
}

void output_event(struct output *output, struct place place, const struct telephone_event *event)
{
    uint8_t payload[EVENT_SIZE];

    event_write(payload, event);
    line_cover(&output->line, place.timestamp + event->duration);
    send_packet(output, place, (uint8_t)output->event_payload, payload, sizeof payload);
}

void output_generated(struct output *output, const int16_t *samples, uint64_t time)
{
    struct line *line = &output->line;
    uint8_t payload[MAX_PACKET_SAMPLES];
    size_t length = output_encode(output, payload, samples, output->packet_samples);
    struct place place = {
        .sequence = line_next_sequence(line),
        .timestamp = line_free_timestamp(line, time),
    };

    place.marker = !output->generating || place.timestamp != line->end;
    line_leave_source(line);
    line_mark(line, place.timestamp, time);
    line_cover(line, place.timestamp + output->packet_samples);
    output_audio(output, place, payload, length);
    output->generating = true;
}
