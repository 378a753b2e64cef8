#include "playback.h"

enum {
    /* Turns that were missed are made up for, but not in one long burst. */
    MAX_MISSED_TURNS = 4,
};

void playback_start(struct playback *playback, const struct reel *reel,
                    const struct channel_identity *identity,
                    const struct playback_handlers *handlers, void *owner, uint64_t now)
{
    const struct channel_seeds *random = &identity->random;

    *playback = (struct playback){
        .handlers = handlers,
        .owner = owner,
        .reel = reel,
        .last_turn = reel_position(reel, now) / REEL_BLOCK,
        .first_timestamp = random->timestamp,
        .output.ssrc = random->ssrc,
    };
    /* So a sender report tells when the audio was spoken, however late it is sent. */
    line_start(&playback->output.line, (uint16_t)random->sequence, random->timestamp, reel->origin);
    reporter_start(&playback->reporter, ip_text(identity->local_ip).text, random->intervals,
                   identity->wall_clock - now);
}

static bool send_packet(struct playback *playback, struct rtp_packet *packet)
{
    struct output *output = &playback->output;
    uint8_t data[RTP_MAX_PACKET];

    packet->sequence = output->line.next_sequence;
    packet->ssrc = output->ssrc;
    if (!playback->handlers->transmit(playback->owner, PORT_RTP, data, rtp_write(data, packet)))
        return false;
    output->line.next_sequence++;
    output->packets++;
    output->octets += packet->length;
    return true;
}

static void send_event(struct playback *playback, bool is_first)
{
    uint8_t payload[EVENT_SIZE];
    struct rtp_packet packet = {
        .marker = is_first,
        .payload_type = (uint8_t)playback->output.event_payload,
        .timestamp = playback->event.timestamp,
        .payload = payload,
        .length = sizeof payload,
    };

    event_write(payload, &playback->event.report);
    if (playback->output.event_payload >= 0)
        send_packet(playback, &packet);
}

static void end_event(struct playback *playback, unsigned packets)
{
    struct playback_event *event = &playback->event;

    event->report.end = true;
    for (; packets > 0 && event->ends_owed > 0; packets--, event->ends_owed--)
        send_event(playback, false);
}

static bool is_event(const struct playback_event *event, const struct take *takes, unsigned track)
{
    const struct key_mark *key = &takes[track].key;

    return key->length > 0 && event->report.duration > 0 && event->track == track &&
           event->serial == key->serial;
}

static bool plays(const struct playback *playback, unsigned track)
{
    return playback->track == track || playback->track == MEDIA_MIXED_TRACKS;
}

/* The track whose digit goes as an event in this block, or MEDIA_TRACKS. A stream has room for one
 * event at a time, so a digit that starts during another stays a tone to its end. */
static unsigned event_track(const struct playback *playback, const struct take *takes)
{
    const struct playback_event *event = &playback->event;

    if (playback->output.event_payload < 0)
        return MEDIA_TRACKS;
    if (is_event(event, takes, event->track))
        return event->track;
    for (unsigned track = 0; track < MEDIA_TRACKS; track++) {
        const struct key_mark *key = &takes[track].key;

        if (plays(playback, track) && key->length > 0 &&
            (key->offset == 0 || playback->state == PLAYBACK_STARTING))
            return track;
    }
    return MEDIA_TRACKS;
}

static void send_key(struct playback *playback, const struct take *takes, unsigned track)
{
    struct playback_event *event = &playback->event;
    const struct key_mark *key = &takes[track].key;
    bool is_first = !is_event(event, takes, track);

    if (is_first) {
        end_event(playback, EVENT_END_PACKETS);
        *event = (struct playback_event){
            .track = track,
            .serial = key->serial,
            .timestamp = playback->first_timestamp + (uint32_t)playback->position - key->offset,
            .report = {.code = key->code, .volume = key->volume},
            .ends_owed = EVENT_END_PACKETS,
        };
    }
    if (event->report.end) {
        end_event(playback, 1);
        return;
    }
    event->report.duration = key->offset + key->length;
    send_event(playback, is_first);
}

static void add_sources(uint32_t *sources, struct rtp_packet *packet, const struct take *take)
{
    for (unsigned i = 0; i < take->source_count; i++)
        sources[packet->source_count++] = take->sources[i];
}

static bool send_audio(struct playback *playback, struct take *takes)
{
    struct output *output = &playback->output;
    bool is_mixed = playback->track == MEDIA_MIXED_TRACKS;
    struct take *take = &takes[is_mixed ? 0 : playback->track];
    uint32_t sources[MEDIA_TRACKS * REEL_SOURCES];
    uint8_t payload[MAX_PACKET_SAMPLES];
    struct rtp_packet packet = {
        .marker = playback->state == PLAYBACK_STARTING,
        .payload_type = output->audio_payload,
        .timestamp = playback->first_timestamp + (uint32_t)playback->position,
        .sources = sources,
        .payload = payload,
    };

    if (is_mixed) {
        add_sources(sources, &packet, &takes[0]);
        add_sources(sources, &packet, &takes[1]);
        for (size_t i = 0; i < REEL_BLOCK; i++)
            take->samples[i] = sample_sum(take->samples[i], takes[1].samples[i]);
    }
    if (output->encoder.codec != &codec_pcmu)
        take_merge_zeroes(take);
    packet.length = output_encode(output, payload, take->samples, REEL_BLOCK);
    return send_packet(playback, &packet);
}

/* Audio goes on beside an event (RFC 4733 2.5.2.2), so that a key hides no word. */
static bool send_block(struct playback *playback, struct take *takes)
{
    unsigned keyed = event_track(playback, takes);

    for (unsigned track = 0; track < MEDIA_TRACKS; track++) {
        if (track != keyed && plays(playback, track))
            take_sound_key(&takes[track]);
    }
    if (!send_audio(playback, takes))
        return false;
    if (keyed < MEDIA_TRACKS)
        send_key(playback, takes, keyed);
    else
        end_event(playback, 1);
    playback->state = PLAYBACK_RUNNING;
    playback->position += REEL_BLOCK;
    return true;
}

static void send_blocks(struct playback *playback, uint64_t allowance)
{
    const struct reel *reel = playback->reel;
    struct take takes[MEDIA_TRACKS];

    while (allowance > 0 && playback->position < reel->settled) {
        if (!reel_read(reel, playback->position, takes)) {
            playback_play(playback, playback->track, reel_oldest(reel));
            playback->handlers->report(playback->owner, MEDIA_PLAYER_OVERRUN);
        } else if (send_block(playback, takes)) {
            allowance--;
        } else {
            return;
        }
    }
    if (reel_ends_by(reel, playback->position)) {
        end_event(playback, EVENT_END_PACKETS);
        playback->state = PLAYBACK_FINISHED;
        playback->handlers->report(playback->owner, MEDIA_PLAYER_FINISHED);
    }
}

static void send_report(struct playback *playback, reporter_writer *write, uint64_t now)
{
    uint8_t data[RTCP_MAX_REPORT];
    struct reception none = {0};
    size_t length = write(&playback->reporter, data, &playback->output, &none, now);

    if (length > 0)
        playback->handlers->transmit(playback->owner, PORT_RTCP, data, length);
}

void playback_run(struct playback *playback, uint64_t now)
{
    uint64_t turn = reel_position(playback->reel, now) / REEL_BLOCK;
    uint64_t turns = earlier_of(turn - playback->last_turn, 1 + MAX_MISSED_TURNS);

    playback->last_turn = turn;
    if (playback->sends &&
        (playback->state == PLAYBACK_STARTING || playback->state == PLAYBACK_RUNNING))
        send_blocks(playback, turns * MEDIA_PLAYER_SPEED);
    send_report(playback, reporter_run, now);
}

void playback_set_link(struct playback *playback, const struct media_player_link *link,
                       uint64_t now)
{
    const struct media_link format = {
        .codec = link->codec,
        .ptime_ms = REEL_BLOCK / SAMPLES_PER_MS,
        .theirs = link->theirs,
    };

    playback->sends =
        output_set_format(&playback->output, &format) && link->sends && link->rtp.ip != 0;
    reporter_enable(&playback->reporter, link->rtcp.ip != 0, now);
}

void playback_play(struct playback *playback, unsigned track, uint64_t from)
{
    if (playback->sends)
        end_event(playback, EVENT_END_PACKETS);
    playback->event = (struct playback_event){0};
    playback->track = track;
    playback->position = from - from % REEL_BLOCK;
    playback->state = PLAYBACK_STARTING;
}

void playback_close(struct playback *playback, uint64_t now)
{
    if (playback->sends)
        end_event(playback, EVENT_END_PACKETS);
    send_report(playback, reporter_leave, now);
    coder_close(&playback->output.encoder);
}
