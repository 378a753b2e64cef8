#include "receiver.h"

#include "counters.h"

/* A format is a codec's number, or one of these. */
enum {
    FORMAT_EVENTS = MEDIA_CODECS,
    FORMAT_UNKNOWN,
};

void receiver_set_link(struct receiver *receiver, const struct media_link *link)
{
    receiver->ours = link->ours;
    receiver->theirs = link->theirs;
    for (int codec = 0; codec < MEDIA_CODECS; codec++) {
        if (link->ours.audio[codec] >= 0 || link->theirs.audio[codec] >= 0)
            coder_open(&receiver->decoders[codec], codec_of(codec));
        else
            coder_close(&receiver->decoders[codec]);
    }
}

void receiver_close(struct receiver *receiver)
{
    for (int codec = 0; codec < MEDIA_CODECS; codec++)
        coder_close(&receiver->decoders[codec]);
}

static int format_in(const struct media_payloads *payloads, int payload_type)
{
    for (int codec = 0; codec < MEDIA_CODECS; codec++) {
        if (payloads->audio[codec] == payload_type)
            return codec;
    }
    return payloads->events == payload_type ? FORMAT_EVENTS : FORMAT_UNKNOWN;
}

static int format_of(const struct receiver *receiver, int payload_type)
{
    int format = format_in(&receiver->ours, payload_type);

    if (format == FORMAT_UNKNOWN)
        format = format_in(&receiver->theirs, payload_type);
    if (format < MEDIA_CODECS && !receiver->decoders[format].codec)
        return FORMAT_UNKNOWN;
    return format;
}

static bool read_event(struct frame *frame, const struct rtp_packet *packet)
{
    if (packet->length < EVENT_SIZE)
        return false;
    frame->event = (struct frame_event){.report = event_parse(packet->payload)};
    if (frame->event.report.code < DTMF_CODES)
        frame->kind = FRAME_EVENT;
    return true;
}

static bool read_audio(struct frame *frame, const struct rtp_packet *packet, struct coder *decoder)
{
    frame->audio.decoder = decoder;
    frame->audio.payload = packet->payload;
    frame->audio.length = packet->length;
    frame->audio.samples = codec_samples(decoder->codec, packet->length);
    if (frame->audio.samples > 0)
        frame->kind = FRAME_AUDIO;
    return packet->length == 0 ||
           (frame->audio.samples > 0 && frame->audio.samples <= FRAME_MAX_SAMPLES);
}

enum receiver_verdict receiver_take(struct receiver *receiver, const uint8_t *data, size_t length,
                                    struct frame *frame, int16_t *linear, uint64_t now)
{
    struct rtp_packet packet;

    if (!rtp_parse(&packet, data, length))
        return RECEIVED_MALFORMED;

    int format = format_of(receiver, packet.payload_type);

    *frame = (struct frame){
        .stream = packet.ssrc,
        .timestamp = packet.timestamp,
        .marker = packet.marker,
    };
    frame->audio.linear = linear;
    if (format == FORMAT_EVENTS && !read_event(frame, &packet))
        return RECEIVED_MALFORMED;
    if (format < MEDIA_CODECS && !read_audio(frame, &packet, &receiver->decoders[format]))
        return RECEIVED_MALFORMED;
    if (!reception_place(&receiver->reception, &packet, frame, now))
        return RECEIVED_DUPLICATE;
    if (format == FORMAT_UNKNOWN) {
        count(COUNT_RTP_UNKNOWN_PAYLOAD);
    } else {
        count(COUNT_RTP_RECEIVED);
        receiver->packets++;
    }
    return RECEIVED_FRAME;
}
