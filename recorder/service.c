#include "recorder/service.h"

#include <string.h>

#include "base/counters.h"
#include "base/random.h"
#include "recorder/recording.h"

enum {
    SPOOL_CHECK_MS = 1000,
    LOSS_SHOWN_MS = 60000,
    LONGEST_SPREAD_MS = 500,
};

#define SPOOL_SUBJECT "spool"

/* Those that DNS has taken away still count, for the sessions that they have. */
static void let_recorders_read(const struct recording_service *service)
{
    size_t room = 1;
    size_t ip_count = 0;

    for (size_t i = 0; i < service->config->peer_count; i++)
        room += service->recorders[i].peer ? PEER_MAX_ADDRESSES : 0;

    uint32_t *ips = mem_alloc(room * sizeof *ips, NULL);

    /* Without memory, the next check gives another chance. */
    if (!ips)
        return;
    for (size_t i = 0; i < service->config->peer_count; i++) {
        const struct sip_peer *peer = service->recorders[i].peer;

        for (struct le *at = peer ? list_head(&peer->addresses) : NULL; at; at = at->next)
            ips[ip_count++] = ((const struct peer_address *)at->data)->address.ip;
    }
    shelf_set_readers(service->shelf, ips, ip_count);
    mem_deref(ips);
}

/* Also at each heartbeat, since DNS can add and remove addresses without a change of health. */
static void check_recorder(void *owner)
{
    struct recorder *recorder = owner;
    const struct peer *peer = &recorder->peer->base;
    uint32_t spread_ms = MIN(peer->config->t1_ms, LONGEST_SPREAD_MS);
    struct le *element;

    timer_start(&recorder->check, peer->config->heartbeat_ms, check_recorder, recorder);
    let_recorders_read(recorder->service);
    if (peer->ops->is_worth_trying(peer, &(struct attempt){.round = ROUND_LIVE}))
        alarm_clear(&recorder->down);
    else if (peer_names_looked_up(recorder->peer))
        alarm_raise(&recorder->down, ALARM_RECORDER_DOWN, peer->config->name,
                    "none of its addresses is in service");
    if (!recorder->health_has_changed)
        return;
    recorder->health_has_changed = false;
    /* Spread out, so that a recorder which has just started is not met by every call at once. */
    LIST_FOREACH (&recorder->service->recordings, element)
        recording_review_after(element->data, random_between(0, spread_ms));
}

static void on_health(void *owner)
{
    struct recorder *recorder = owner;

    recorder->health_has_changed = true;
    timer_start(&recorder->check, 0, check_recorder, recorder);
}

/* A reload keeps every recorder, but not its place among the peers. */
struct recorder *service_recorder(const struct recording_service *service, const char *name)
{
    for (size_t i = 0; i < service->config->peer_count; i++) {
        struct recorder *recorder = &service->recorders[i];

        if (recorder->peer && config_same_name(recorder->peer->base.config->name, name))
            return recorder;
    }
    return NULL;
}

void service_count_spooling(struct recording_service *service, int change)
{
    service->spooling += change;
    if (service->spooling > 0)
        alarm_raise(&service->spooled, ALARM_RECORDING_SPOOLED, SPOOL_SUBJECT,
                    "calls without a recorder: %d", service->spooling);
    else
        alarm_clear(&service->spooled);
}

static const char *trouble_of(const struct spool_status *status)
{
    if (status->condition == SPOOL_READY)
        return "it fell behind, and audio was lost";
    if (status->condition == SPOOL_AT_QUOTA)
        return "it has reached its quota";
    return status->condition == SPOOL_DISK_FULL ? "the disk is full" : strerror(status->error);
}

/* Also each second, to count what it has lost. */
static void check_spool(void *owner)
{
    struct recording_service *service = owner;
    struct spool_status status = spool_status(service->spool);

    counter_add(COUNT_RECORDING_LOST_MS, status.lost_samples / POSITIONS_PER_MS -
                                             service->spool_status.lost_samples / POSITIONS_PER_MS);
    /* A disk that stalls gives no error, so only the loss tells of it. */
    if (status.condition == SPOOL_READY && status.lost_samples > service->spool_status.lost_samples)
        service->loss_shown_until = host_now() + LOSS_SHOWN_MS;
    service->spool_status = status;
    if (status.condition == SPOOL_READY && host_now() >= service->loss_shown_until)
        alarm_clear(&service->full);
    else
        alarm_raise(&service->full, ALARM_SPOOL_FULL, SPOOL_SUBJECT, "cannot be written: %s",
                    trouble_of(&status));
    timer_start(&service->spool_check, SPOOL_CHECK_MS, check_spool, service);
}

void recording_service_check_spool(struct recording_service *service)
{
    check_spool(service);
}

static bool is_being_taken(const struct recording *recording)
{
    for (size_t i = 0; i < recording->feed_count; i++) {
        if (recording->feeds[i].session && recording->feeds[i].confirmed > 0)
            return !recording_has_ended(recording);
    }
    return false;
}

void recording_service_suspend(struct recording_service *service)
{
    struct le *element;

    LIST_FOREACH (&service->recordings, element) {
        struct recording *recording = element->data;

        spooling_note_progress(recording);
        if (!recording->file && recording->secured != MEDIA_TAPE_END && !is_being_taken(recording))
            spooling_start(recording);
        spooling_suspend(recording);
    }
}

static void destroy(void *data)
{
    struct recording_service *service = data;
    struct recording *recording;

    while ((recording = list_ledata(list_head(&service->recordings)))) {
        spooling_note_progress(recording);
        if (!recording->file && recording->secured != MEDIA_TAPE_END)
            spooling_start(recording);
        spooling_stop(recording);
        mem_deref(recording);
    }
    /* The gateway has failed to start, or is stopped at once. The next start deals with these. */
    while ((recording = list_ledata(list_head(&service->unclaimed)))) {
        entry_stop(&recording->entry);
        for (size_t i = 0; i < recording->feed_count; i++)
            recording->feeds[i].former_dialog = mem_deref(recording->feeds[i].former_dialog);
        mem_deref(recording);
    }
    for (size_t i = 0; service->recorders && i < service->config->peer_count; i++) {
        struct recorder *recorder = &service->recorders[i];

        if (recorder->peer)
            recorder->peer->on_health = NULL;
        timer_stop(&recorder->check);
        alarm_clear(&recorder->down);
    }
    timer_stop(&service->spool_check);
    alarm_clear(&service->full);
    mem_deref(service->recorders);
}

static void add_recorder(struct recording_service *service, struct sip_peer *peer)
{
    struct recorder *recorder = &service->recorders[peer->base.config->index];

    *recorder = (struct recorder){service, peer, .check.standing = true};
    peer->on_health = on_health;
    peer->health_owner = recorder;
    check_recorder(recorder);
}

struct recording_service *recording_service_new(const struct switchboard *board,
                                                struct spool *spool, struct shelf *shelf)
{
    const struct config *config = board->config;
    struct recording_service *service = mem_zalloc(sizeof *service, destroy);

    if (!service)
        return NULL;
    *service =
        (struct recording_service){board, config, spool, shelf, .spool_check.standing = true};
    service->recorders = mem_zalloc(config->peer_count * sizeof *service->recorders, NULL);
    if (!service->recorders)
        return mem_deref(service);
    for (size_t i = 0; i < config->peer_count; i++) {
        if (config->peers[i].recorder)
            add_recorder(service, (struct sip_peer *)board->peers[i]);
    }
    if (spool)
        check_spool(service);
    saving_load(service);
    return service;
}

size_t recording_service_count(const struct recording_service *service)
{
    return list_count(&service->recordings);
}
