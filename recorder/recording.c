/* The operations of call/recording.h. None of them does more than take note, and ask for a review.
 */
#include "recorder/recording.h"

#include <string.h>

#include "base/counters.h"
#include "base/random.h"
#include "gateway.h"

_Static_assert((int)RECORDED_TRACKS == (int)MEDIA_TRACKS, "a call's tracks are the tape's");

enum {
    LONGEST_FAILOVER_MS = 60000,
    /* The tape's delay, the overlap and the spool's head start, and some to spare. */
    HISTORY_MARGIN_MS = 4000,
    START_MARGIN = 200 * POSITIONS_PER_MS,
};

/* Long enough to notice a silent death, and then to try every other address. */
static unsigned history_for(const struct recording *recording)
{
    unsigned heartbeat_ms = 0;
    unsigned failover_ms = 0;

    for (size_t i = 0; i < recording->feed_count; i++) {
        const struct peer_config *recorder = recording->feeds[i].recorder->peer->base.config;
        unsigned patience_ms = recorder->failover_after_ms * recorder->address_count;

        heartbeat_ms = MAX(heartbeat_ms, recorder->heartbeat_ms);
        failover_ms = recording->to_all ? MAX(failover_ms, patience_ms) : failover_ms + patience_ms;
    }
    return 2 * heartbeat_ms + MIN(failover_ms, LONGEST_FAILOVER_MS) + HISTORY_MARGIN_MS;
}

uint64_t recording_within_tape(const struct recording *recording, uint64_t position)
{
    uint64_t oldest = media_tape_oldest(recording->tape);

    return oldest > 0 && position < oldest ? oldest + START_MARGIN : position;
}

static void destroy(void *data)
{
    struct recording *recording = data;

    for (size_t i = 0; i < recording->feed_count; i++)
        feed_finish(&recording->feeds[i]);
    entry_close(&recording->entry);
    timer_stop(&recording->review);
    list_unlink(&recording->in_service);
    media_tape_close(recording->tape);
    metadata_free(&recording->metadata);
}

struct recording *recording_new(struct recording_service *service)
{
    struct recording *recording = mem_zalloc(sizeof *recording, destroy);

    if (recording)
        recording->service = service;
    return recording;
}

static void note_change(struct recording *recording)
{
    entry_touch(&recording->entry);
    recording_review_soon(recording);
}

static void update(struct recording *recording, const struct recorded_call *call)
{
    unsigned revision = recording->metadata.revision;

    /* Backwards, so that the first party on a track has the last word. */
    for (size_t i = call->party_count; i-- > 0;) {
        const struct recorded_party *party = &call->parties[i];

        media_endpoint_tap(party->media, party->is_heard ? recording->tape : NULL, party->track);
        recording->codecs[party->track] = party->codec;
    }
    metadata_update(&recording->metadata, call);
    if (recording->metadata.revision != revision)
        note_change(recording);
}

static void take_recorders(struct recording *recording, const struct route_config *route)
{
    recording->to_all = route->record_to_all;
    for (unsigned i = 0; i < route->record_count; i++) {
        if (!feed_add(recording, route->record[i]->name, i + 1))
            count(COUNT_INTERNAL_ERRORS);
    }
}

static void report_failure(const struct recorded_call *call, int error)
{
    count(COUNT_RECORDING_FAILURES);
    log_error(call->id.text, "cannot record: %s", strerror(error));
}

static bool start_tape(struct recording *recording, const struct recorded_call *call)
{
    unsigned history_ms = history_for(recording);
    int error = media_tape_open(&recording->tape, call->media, history_ms);

    if (error) {
        report_failure(call, error);
        return false;
    }
    recording->opened_at = host_now();
    recording->history_ms = history_ms;
    timer_stop(&recording->review);
    list_unlink(&recording->in_service);
    list_append(&recording->service->recordings, &recording->in_service, recording);
    note_change(recording);
    return true;
}

static struct recording *begin(void *service, const struct route_config *route,
                               const struct recorded_call *call)
{
    struct recording *recording = recording_new(service);

    if (!recording) {
        report_failure(call, ENOMEM);
        return NULL;
    }
    random_token(recording->id, sizeof recording->id);
    metadata_init(&recording->metadata, call);
    take_recorders(recording, route);
    saving_start(recording);
    if (!start_tape(recording, call))
        return mem_deref(recording);
    count(COUNT_RECORDINGS);
    update(recording, call);
    return recording;
}

static struct recording *resume(void *owner, const char *recording_id,
                                const struct route_config *route, const struct recorded_call *call)
{
    struct recording_service *service = owner;
    struct recording *recording = saving_find(service, recording_id);

    if (!service->spool)
        return NULL;
    if (!recording)
        return route ? begin(service, route, call) : NULL;
    if (recording->feed_count == 0 && route)
        take_recorders(recording, route);
    if (!start_tape(recording, call))
        return NULL;
    saving_note_gap(recording, media_tape_time(recording->tape, 0));
    update(recording, call);
    return recording;
}

static void note_command(struct recording *recording, unsigned party_id, enum group_action action)
{
    metadata_note_command(&recording->metadata, party_id, action);
    note_change(recording);
}

static void end(struct recording *recording, unsigned cause)
{
    media_tape_stop(recording->tape);
    recording->give_up_at = host_now() + LAST_CHANCE_MS;
    metadata_end(&recording->metadata, cause, host_wall_clock());
    note_change(recording);
}

static const char *state_of(const struct recording *recording, size_t recorder_count)
{
    if (recording->file && recording_can_spool(recording))
        return "spooling";
    if (recorder_count > 0)
        return "recording";
    return recording->file ? "failing" : "starting";
}

static void describe(const struct recording *recording, struct recording_view *view)
{
    *view = (struct recording_view){.id = recording->id};
    for (size_t i = 0; i < recording->feed_count; i++) {
        const struct session *session = recording->feeds[i].session;

        if (session && session->state == SESSION_RECORDING)
            view->recorders[view->recorder_count++] = session->peer->base.config->name;
    }
    view->state = state_of(recording, view->recorder_count);
}

const struct recording_ops recording_service_ops = {begin,        resume, update,
                                                    note_command, end,    describe};
