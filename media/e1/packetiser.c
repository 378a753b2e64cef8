#include "packetiser.h"

#include "rtp.h"

enum {
    PACKET_OCTETS = MEDIA_DEFAULT_PTIME_MS * SAMPLES_PER_MS,
    /* Enough to push out the audio that is held. More at once would only add to the delay. */
    LONGEST_FILLER = 80 * SAMPLES_PER_MS,
};

void packetiser_start(struct packetiser *packetiser, uint32_t ssrc, packet_handler *handler,
                      void *owner)
{
    packetiser->handler = handler;
    packetiser->owner = owner;
    packetiser->ssrc = ssrc;
    tone_finder_start(&packetiser->finder);
}

static void send_packet(struct packetiser *packetiser, struct rtp_packet packet)
{
    uint8_t data[RTP_HEADER_SIZE + PACKET_OCTETS];

    packet.ssrc = packetiser->ssrc;
    packet.sequence = packetiser->sequence++;
    packetiser->handler(packetiser->owner, data, rtp_write(data, &packet));
}

static void send_audio(struct packetiser *packetiser)
{
    uint8_t octets[PACKET_OCTETS];
    bool marker = !packetiser->continuous;

    packetiser->continuous =
        tone_finder_copy(&packetiser->finder, octets, packetiser->position, sizeof octets);
    if (!packetiser->continuous)
        return;
    send_packet(packetiser, (struct rtp_packet){.marker = marker,
                                                .payload_type = CIRCUIT_AUDIO_PAYLOAD,
                                                .timestamp = packetiser->timestamp,
                                                .payload = octets,
                                                .length = sizeof octets});
}

static void send_event(struct packetiser *packetiser, const struct found_tone *tone,
                       uint16_t duration, bool end)
{
    uint8_t payload[EVENT_SIZE];
    bool first = packetiser->reported == 0 && packetiser->earlier_segments == 0;

    event_write(payload, &(struct telephone_event){tone->code, end, tone->volume, duration});
    send_packet(packetiser, (struct rtp_packet){.marker = first,
                                                .payload_type = CIRCUIT_EVENT_PAYLOAD,
                                                .timestamp = packetiser->event_timestamp,
                                                .payload = payload,
                                                .length = sizeof payload});
    packetiser->reported = duration;
}

/* NULL unless that tone starts before `position`. */
static const struct found_tone *tone_before(const struct packetiser *packetiser, uint64_t number,
                                            uint64_t position)
{
    const struct found_tone *tone = &packetiser->finder.tones[number % FINDER_TONES];

    return number < packetiser->finder.tone_count && tone->start < position ? tone : NULL;
}

static void report_tone(struct packetiser *packetiser, const struct found_tone *tone,
                        uint64_t until, bool end)
{
    uint64_t duration = earlier_of(tone->end, until) - tone->start - packetiser->earlier_segments;

    if (packetiser->reported == 0)
        packetiser->event_timestamp =
            packetiser->timestamp + (uint32_t)(tone->start - packetiser->position);
    /* RFC 4733 2.5.1.3. */
    if (duration > EVENT_MAX_DURATION) {
        send_event(packetiser, tone, EVENT_MAX_DURATION, false);
        packetiser->earlier_segments += EVENT_MAX_DURATION;
        packetiser->event_timestamp += EVENT_MAX_DURATION;
        duration -= EVENT_MAX_DURATION;
    }
    send_event(packetiser, tone, (uint16_t)duration, end);
    if (end && ++packetiser->ends_sent == EVENT_END_PACKETS) {
        packetiser->tone_number++;
        packetiser->earlier_segments = 0;
        packetiser->reported = 0;
        packetiser->ends_sent = 0;
    }
}

/* One report in each packet time, but a tone's last ones hurry when the next tone is there. */
static void send_events(struct packetiser *packetiser, uint64_t until)
{
    const struct found_tone *tone;

    while ((tone = tone_before(packetiser, packetiser->tone_number, until))) {
        bool followed = tone_before(packetiser, packetiser->tone_number + 1, until) != NULL;

        report_tone(packetiser, tone, until, followed || tone->end <= until);
        if (!followed)
            return;
    }
}

static void put_octet(struct packetiser *packetiser, uint8_t octet, bool is_filler)
{
    uint64_t packet_end = packetiser->position + PACKET_OCTETS;

    tone_finder_put(&packetiser->finder, octet, is_filler);
    if (packetiser->finder.position < packet_end + FINDER_LOOK_AHEAD)
        return;
    send_audio(packetiser);
    send_events(packetiser, packet_end);
    packetiser->position = packet_end;
    packetiser->timestamp += PACKET_OCTETS;
}

void packetiser_write(struct packetiser *packetiser, const uint8_t *octets, size_t length)
{
    for (size_t i = 0; i < length; i++)
        put_octet(packetiser, octets[i], false);
}

void packetiser_fill(struct packetiser *packetiser, uint64_t length)
{
    for (uint64_t i = 0; i < length && i < LONGEST_FILLER; i++)
        put_octet(packetiser, IDLE_OCTET, true);
    if (length > LONGEST_FILLER) {
        packetiser->timestamp += (uint32_t)(length - LONGEST_FILLER);
        packetiser->continuous = false;
    }
}
