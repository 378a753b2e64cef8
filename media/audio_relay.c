#include "audio_relay.h"

#include <string.h>

void audio_relay_flush(struct audio_relay *relay, struct output *output)
{
    if (relay->length == 0)
        return;

    struct place place = {line_next_sequence(&output->line), relay->timestamp, relay->marker};

    output_audio(output, place, relay->remainder, relay->length);
    relay->timestamp += codec_samples(output->encoder.codec, relay->length);
    relay->length = 0;
    relay->marker = false;
}

static void repacketise(struct audio_relay *relay, struct output *output, const uint8_t *payload,
                        size_t length)
{
    const struct codec *codec = output->encoder.codec;
    size_t packet_length = output->packet_samples / codec->frame_samples * codec->frame_octets;

    while (length > 0) {
        size_t room = packet_length - relay->length;
        size_t taken = length < room ? length : room;

        memcpy(relay->remainder + relay->length, payload, taken);
        relay->length += taken;
        payload += taken;
        length -= taken;
        if (taken == room)
            audio_relay_flush(relay, output);
    }
}

/* Whether the frame can become exactly one packet, which keeps its place in the order. Its own
 * length decides, since a=ptime says only what its sender wants to receive (RFC 3264 5.1). */
static bool suits_peer(const struct audio_relay *relay, const struct output *output,
                       const struct frame_audio *audio)
{
    return relay->length == 0 && audio->samples == output->packet_samples;
}

static bool interrupts(const struct audio_relay *relay, const struct frame *frame)
{
    return frame->order == FRAME_FIRST ||
           (frame->order == FRAME_NEXT && frame->timestamp != relay->expected);
}

void audio_relay_frame(struct audio_relay *relay, struct output *output, struct frame *frame,
                       uint64_t now)
{
    struct line *line = &output->line;
    struct frame_audio *audio = &frame->audio;
    bool late = frame->order == FRAME_LATE;
    bool marker = frame->marker;
    /* The peer's decoder then follows our encoder, which must see all audio, and in order. */
    bool has_state = output->encoder.state != NULL;

    if (interrupts(relay, frame))
        audio_relay_flush(relay, output);
    if (!line_follow(line, frame) || (late && (has_state || !suits_peer(relay, output, audio))))
        return;
    if (!late) {
        if (line_anchor(line, frame, now)) {
            audio_relay_flush(relay, output);
            marker = true;
        }
        line_cover(line, line->mark + audio->samples);
        relay->expected = frame->timestamp + audio->samples;
    }

    uint8_t transcoded[FRAME_MAX_SAMPLES + MAX_PACKET_SAMPLES];
    const uint8_t *payload = audio->payload;
    size_t length = audio->length;
    uint32_t timestamp = line_timestamp_of(line, frame);

    if (has_state || !audio->decoder || audio->decoder->codec != output->encoder.codec) {
        timestamp -= output->unencoded;
        length = output_encode(output, transcoded, frame_linear(audio), audio->samples);
        payload = transcoded;
    }
    if (suits_peer(relay, output, audio)) {
        output_audio(output, (struct place){line_sequence_of(line, frame), timestamp, marker},
                     payload, length);
        return;
    }
    if (relay->length == 0) {
        relay->timestamp = timestamp;
        relay->marker = marker;
    }
    repacketise(relay, output, payload, length);
}
