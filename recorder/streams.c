#include "recorder/streams.h"

#include <string.h>

#include "base/random.h"
#include "sip/negotiation.h"

_Static_assert((int)MEDIA_TRACKS == (int)SDP_LISTED_STREAMS, "each track has a line");

static void on_player_event(void *owner, enum media_player_event event)
{
    struct stream *stream = owner;
    struct streams *streams = stream->streams;

    if (event == MEDIA_PLAYER_FINISHED) {
        stream->finished = true;
        for (size_t i = 0; i < streams->line_count; i++) {
            if (streams->lines[i].player && !streams->lines[i].finished)
                return;
        }
    }
    streams->handler(streams->owner, event);
}

int streams_open(struct streams *streams, const struct streams_plan *plan,
                 media_player_handler *handler, void *owner)
{
    *streams = (struct streams){
        .line_count = plan->mixed ? 1 : MEDIA_TRACKS,
        .mixed_label = plan->mixed ? 1 : 0,
        .start = plan->start,
        .session_id = random_between(1, INT32_MAX),
        .handler = handler,
        .owner = owner,
    };
    for (size_t i = 0; i < streams->line_count; i++) {
        struct stream *stream = &streams->lines[i];
        int error =
            media_player_open(&stream->player, plan->tape, &plan->ports, on_player_event, stream);

        if (error)
            return error;
        stream->streams = streams;
        stream->link.codec = preferred_codec(MEDIA_G711, plan->codecs[i]);
        stream->ours = (struct description){
            .rtp = media_player_address(stream->player),
            .payloads = no_payloads(),
            .first_codec = stream->link.codec,
            .ptime_ms = MEDIA_DEFAULT_PTIME_MS,
        };
        payloads_add_every_format(&stream->ours.payloads, MEDIA_G711);
    }
    return 0;
}

static void give_up(struct stream *stream)
{
    media_player_close(stream->player);
    stream->player = NULL;
    stream->state = STREAM_UNAGREED;
    stream->ours.rtp.port = 0;
}

void streams_close(struct streams *streams)
{
    for (size_t i = 0; i < streams->line_count; i++)
        give_up(&streams->lines[i]);
}

/* RFC 3264 8: the version moves on exactly when the description changes. */
static void write_description(struct streams *streams, size_t line_count, bool is_offer,
                              struct text *body)
{
    TEXT_ON_STACK(lines, sizeof streams->described);

    for (size_t i = 0; i < line_count; i++) {
        const struct stream *stream = &streams->lines[i];

        if (!stream->player || (!is_offer && stream->state == STREAM_UNAGREED)) {
            text_add(&lines, "m=audio 0 RTP/AVP 8\r\n");
            continue;
        }
        description_write_audio(&stream->ours, &lines);
        text_format(&lines, "a=label:%zu\r\n", i + 1);
    }
    if (strcmp(lines.start, streams->described) != 0)
        streams->version++;
    text_copy(streams->described, sizeof streams->described, lines.start);
    description_write_session(streams->lines[0].ours.rtp.ip, streams->session_id, streams->version,
                              body);
    text_add(body, lines.start);
    body->overflowed |= lines.overflowed;
}

void streams_write_offer(struct streams *streams, struct text *body)
{
    for (size_t i = 0; i < streams->line_count; i++)
        streams->lines[i].ours.direction = DIRECTION_SEND;
    write_description(streams, streams->line_count, true, body);
}

/* The codec that we have stays if the recorder lists it, since then no sample changes. */
static void agree(struct stream *stream, const struct description *theirs)
{
    struct media_player_link *link = &stream->link;

    stream->state = theirs->direction & DIRECTION_RECEIVE ? STREAM_ACTIVE : STREAM_INACTIVE;
    if (theirs->payloads.audio[link->codec] == MEDIA_NO_PAYLOAD)
        link->codec = theirs->first_codec;
    link->theirs = theirs->payloads;
    if (!theirs->no_address) {
        link->rtp = theirs->rtp;
        link->rtcp = theirs->rtcp;
    }
}

void streams_take_answer(struct streams *streams, const struct stream_list *answer)
{
    for (size_t i = 0; i < streams->line_count; i++) {
        struct stream *stream = &streams->lines[i];

        if (stream->player && answer->usable[i])
            agree(stream, &answer->streams[i]);
        else
            stream->state = STREAM_UNAGREED;
    }
}

bool streams_answer(struct streams *streams, const struct stream_list *offer, struct text *body)
{
    bool has_usable_line = false;

    for (size_t i = 0; i < streams->line_count; i++)
        has_usable_line |= streams->lines[i].player && offer->usable[i];
    if (offer->count > streams->line_count || !has_usable_line)
        return false;
    streams_take_answer(streams, offer);
    for (size_t i = 0; i < streams->line_count; i++) {
        struct stream *stream = &streams->lines[i];
        struct description *ours = &stream->ours;

        if (stream->state == STREAM_UNAGREED)
            continue;
        ours->direction = stream->state == STREAM_ACTIVE ? DIRECTION_SEND : DIRECTION_INACTIVE;
        ours->first_codec = stream->link.codec;
        ours->payloads = stream->link.theirs;
        payloads_add_events(&ours->payloads); /* TS 103 389 7.4.1 */
    }

    /* RFC 3264 6: an answer has as many lines as its offer, even one that has wrongly lost some. */
    write_description(streams, offer->count, false, body);
    return true;
}

enum streams_verdict streams_verdict(const struct streams *streams)
{
    const struct stream *lines = streams->lines;
    enum stream_state state = lines[streams->mixed_label ? streams->mixed_label - 1 : 0].state;

    if (!streams->mixed_label && (state != lines[1].state || state == STREAM_UNAGREED))
        return STREAMS_PARTIAL;
    if (state == STREAM_UNAGREED)
        return STREAMS_REFUSED;
    return state == STREAM_ACTIVE ? STREAMS_FLOWING : STREAMS_PAUSED;
}

void streams_apply(struct streams *streams)
{
    bool flows = streams_verdict(streams) == STREAMS_FLOWING;

    for (size_t i = 0; i < streams->line_count; i++) {
        struct stream *stream = &streams->lines[i];

        if (!stream->player || !stream->link.rtp.ip)
            continue;
        if (flows && !streams->playing) {
            stream->finished = false;
            media_player_play(stream->player, streams->mixed_label ? MEDIA_MIXED_TRACKS : i,
                              streams->start);
        }
        stream->link.sends = flows;
        media_player_set_link(stream->player, &stream->link);
    }
    streams->playing |= flows;
}

void streams_mix(struct streams *streams)
{
    size_t kept = streams->lines[1].state > streams->lines[0].state ? 1 : 0;

    streams->start = streams_position(streams);
    streams->playing = false;
    streams->mixed_label = kept + 1;
    streams->lines[kept].state = STREAM_INACTIVE;
    give_up(&streams->lines[1 - kept]);
    streams_apply(streams);
}

uint64_t streams_position(const struct streams *streams)
{
    uint64_t position = streams->playing ? MEDIA_TAPE_END : 0;

    for (size_t i = 0; i < streams->line_count; i++) {
        if (streams->lines[i].player)
            position = MIN(position, media_player_position(streams->lines[i].player));
    }
    return MAX(position, streams->start);
}
