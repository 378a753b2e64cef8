/* A recording's dealings with one recorder: which address is next, when to try again, and the
 * document that describes what this recorder gets. */
#include <stdio.h>

#include "base/counters.h"
#include "recorder/recording.h"

enum {
    FIRST_BACK_OFF_MS = 1000,
    LONGEST_BACK_OFF_MS = 32000,
};

_Static_assert(PEER_MAX_ADDRESSES <= 32, "each address has a bit in `tried`");

struct feed *feed_add(struct recording *recording, const char *recorder_name, unsigned number)
{
    struct recorder *recorder = service_recorder(recording->service, recorder_name);

    if (!recorder || recording->feed_count == CONFIG_MAX_RECORDERS)
        return NULL;

    struct feed *feed = &recording->feeds[recording->feed_count++];

    *feed = (struct feed){
        .recording = recording,
        .recorder = recorder,
        .number = number,
        .coverage.mixed_label = recorder->peer->base.config->recorder->mixed ? 1 : 0,
    };
    snprintf(feed->document_name, sizeof feed->document_name, "%s/%c", recording->id,
             (char)('0' + number));
    return feed;
}

static void publish(struct feed *feed)
{
    const struct metadata *metadata = &feed->recording->metadata;

    if (feed->published == metadata->revision)
        return;

    char *xml = metadata_xml(metadata, &feed->coverage, METADATA_WHOLE);

    /* Without memory, the next review gives another chance. */
    if (xml &&
        shelf_put(feed->recording->service->shelf, &feed->document, feed->document_name, xml))
        feed->published = metadata->revision;
    mem_deref(xml);
}

static struct span *last_span(struct feed *feed)
{
    return &feed->coverage.spans[feed->coverage.span_count - 1];
}

/* The first live address that this round has not tried, and its bit. */
static const struct peer_address *next_address(const struct feed *feed, uint32_t *bit)
{
    struct le *element;

    *bit = 1;
    LIST_FOREACH (&feed->recorder->peer->addresses, element) {
        if (!(feed->tried & *bit) &&
            address_suits(element->data, &(struct attempt){.round = ROUND_LIVE}))
            return element->data;
        *bit <<= 1;
    }
    return NULL;
}

static bool has_next_address(const struct feed *feed)
{
    uint32_t bit;

    return next_address(feed, &bit) != NULL;
}

/* Each of several recorders is to have the whole call, so it goes on from its own last word. */
static uint64_t start_for(const struct feed *feed)
{
    const struct recording *recording = feed->recording;
    bool from_own = recording->to_all && !recording->file;

    return recording_within_tape(recording, from_own ? feed->confirmed : recording->secured);
}

void feed_try(struct feed *feed)
{
    uint32_t bit;
    const struct peer_address *address = next_address(feed, &bit);

    if (feed->session || !address || host_now() < feed->retry_at)
        return;

    uint64_t start = start_for(feed);

    feed->tried |= bit;
    feed->confirmed = start;
    feed->coverage.mixed_label = feed->coverage.mixed_label ? 1 : 0;
    coverage_add_span(&feed->coverage, media_tape_time(feed->recording->tape, start));
    /* The recorder may fetch it the moment it has the INVITE. */
    feed->published = 0;
    publish(feed);
    feed->session = session_new(feed, address->address, start);
    if (feed->session)
        feed->recorder->peer->base.lines.used++;
    else
        feed->coverage.span_count--;
}

struct coverage feed_final_coverage(const struct feed *feed)
{
    const struct session *session = feed->session;
    struct coverage coverage = feed->coverage;

    if (session && !session->was_answered)
        coverage.span_count--;
    else if (session && session->state != SESSION_DELIVERED)
        coverage.spans[coverage.span_count - 1].until =
            media_tape_time(feed->recording->tape, session->confirmed);
    return coverage;
}

/* Its streams came from ports and a line that are gone, so a new session takes its place. */
static void end_former_dialog(struct feed *feed)
{
    struct content content;

    if (!feed->former_dialog)
        return;
    content_init(&content);
    write_reason(&content.headers, &(struct release){.cause = CAUSE_TEMPORARY_FAILURE});
    exchange_bye(feed->former_dialog, &content);
    feed->former_dialog = mem_deref(feed->former_dialog);
}

void feed_drop_session(struct feed *feed)
{
    if (!feed->session)
        return;
    feed->coverage = feed_final_coverage(feed);
    feed->published = 0;
    feed->recorder->peer->base.lines.used--;
    feed->session = session_close(feed->session);
}

static void back_off(struct feed *feed)
{
    feed->tried = 0;
    feed->back_off_ms =
        feed->back_off_ms ? MIN(2 * feed->back_off_ms, LONGEST_BACK_OFF_MS) : FIRST_BACK_OFF_MS;
    feed->retry_at = host_now() + feed->back_off_ms;
}

bool feed_collect(struct feed *feed)
{
    struct session *session = feed->session;
    bool has_confirmed = session && session->confirmed > feed->confirmed;

    end_former_dialog(feed);
    if (has_confirmed) {
        feed->confirmed = session->confirmed;
        feed->back_off_ms = 0;
    }
    if (session) {
        const struct peer_address *address = peer_address_find(session->peer, session->address);

        if (address && address->state == ADDRESS_DOWN)
            session_fail(session, "its heartbeat went unanswered");
        if (session->state >= SESSION_DELIVERED || (session->is_overdue && has_next_address(feed)))
            feed_drop_session(feed);
    }
    if (!feed->session && feed->tried && !has_next_address(feed))
        back_off(feed);
    return has_confirmed;
}

void feed_tell(struct feed *feed)
{
    if (feed->document || feed->coverage.span_count > 0)
        publish(feed);
    if (feed->session)
        session_reconcile(feed->session);
}

void feed_finish(struct feed *feed)
{
    end_former_dialog(feed);
    feed_drop_session(feed);
    feed_tell(feed);
    shelf_retire(feed->recording->service->shelf, feed->document);
}

void feed_fall_back_to_mixed(struct feed *feed, unsigned label)
{
    count(COUNT_RECORDINGS_MIXED);
    log_warning(feed->recording->metadata.call.text,
                "recorder %s does not take two streams; offering one mixed",
                feed->recorder->peer->base.config->name);
    feed->coverage.mixed_label = label;
    feed->published = 0;
    publish(feed);
}

uint64_t feed_confirm_start(struct feed *feed, uint64_t start)
{
    uint64_t possible = recording_within_tape(feed->recording, start);

    if (possible != start) {
        last_span(feed)->from = media_tape_time(feed->recording->tape, possible);
        feed->published = 0;
    }
    return possible;
}
