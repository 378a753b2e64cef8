#include "deck.h"

#include "counters.h"
#include "e1/plug.h"

#include <errno.h>
#include <stdlib.h>

struct media_endpoint {
    struct media_session *session; /* NULL once closed; the rest lives on until NEWS_RELEASED */
    struct media_endpoint *next;
    struct media_endpoint *source; /* whom it is to hear; its orders name none that travels */
    struct media_tape *tape;
    struct media_endpoint *next_tapped;
    struct socket_pair *sockets; /* NULL if its peer is a B channel */
    struct plug plug;
    media_event_handler *handler;
    void *owner;
    struct task task;
};

_Static_assert(sizeof(struct media_endpoint) <= 4096, "docs/media.md promises this");

static void take_news(struct media_engine *engine, struct outbox *outbox);

static int start_endpoint(struct media_endpoint *endpoint, struct media_session *session,
                          uint32_t local_ip, const struct resumption *former)
{
    struct port_range *ports = &session->engine->ports;
    int error = former ? port_range_take_at(ports, &endpoint->sockets, former->checkpoint->local,
                                            session->dscp)
                       : port_range_take(ports, &endpoint->sockets, local_ip, session->dscp);

    if (error)
        return error;
    endpoint->task.outbox.take_news = take_news;
    error = task_start(&endpoint->task, &session->thread->worker, &session->engine->desk,
                       endpoint->sockets->descriptors, local_ip, former);
    if (error) {
        port_range_give_back(ports, endpoint->sockets);
        port_range_release(ports, endpoint->sockets);
    }
    return error;
}

static void enter_session(struct media_endpoint *endpoint, struct media_session *session)
{
    endpoint->session = session;
    endpoint->next = session->endpoints;
    session->endpoints = endpoint;
}

static int open_endpoint(struct media_endpoint **endpoint, struct media_session *session,
                         uint32_t local_ip, const struct resumption *former,
                         media_event_handler *handler, void *owner)
{
    struct media_endpoint *opened = calloc(1, sizeof *opened);
    int error = opened ? start_endpoint(opened, session, local_ip, former) : ENOMEM;

    if (error) {
        free(opened);
        return error;
    }
    opened->handler = handler;
    opened->owner = owner;
    enter_session(opened, session);
    session->engine->endpoints++;
    *endpoint = opened;
    return 0;
}

int media_endpoint_open(struct media_endpoint **endpoint, struct media_session *session,
                        uint32_t local_ip, media_event_handler *handler, void *owner)
{
    return open_endpoint(endpoint, session, local_ip, NULL, handler, owner);
}

int media_endpoint_reopen(struct media_endpoint **endpoint, struct media_session *session,
                          const struct media_checkpoint *checkpoint, uint64_t age_ms,
                          bool age_is_exact, media_event_handler *handler, void *owner)
{
    struct resumption former = {checkpoint, age_ms, age_is_exact};

    return open_endpoint(endpoint, session, checkpoint->local.ip, &former, handler, owner);
}

void media_endpoint_checkpoint(const struct media_endpoint *endpoint,
                               struct media_checkpoint *checkpoint)
{
    struct exhibit exhibit = showcase_look(&endpoint->task.showcase);

    *checkpoint = exhibit.checkpoint;
    checkpoint->local = media_endpoint_address(endpoint);
    resumption_project(checkpoint, read_clock(CLOCK_MONOTONIC) - exhibit.taken_at);
}

int media_endpoint_open_circuit(struct media_endpoint **endpoint, struct media_session *session,
                                media_event_handler *handler, void *owner)
{
    struct media_endpoint *opened = calloc(1, sizeof *opened);

    if (!opened)
        return ENOMEM;
    opened->task.outbox.take_news = take_news;

    int error =
        task_start(&opened->task, &session->thread->worker, &session->engine->desk, NULL, 0, NULL);

    if (error) {
        free(opened);
        return error;
    }
    opened->plug.task = &opened->task;
    opened->handler = handler;
    opened->owner = owner;
    enter_session(opened, session);
    media_endpoint_set_link(opened, &(struct media_link){0});
    *endpoint = opened;
    return 0;
}

int media_endpoint_connect(struct media_endpoint *endpoint, struct e1_link *link, unsigned timeslot)
{
    return endpoint->sockets ? EINVAL : plug_in(&endpoint->plug, link, timeslot);
}

static int mark(const struct media_endpoint *endpoint, uint8_t dscp)
{
    return endpoint->sockets ? socket_pair_mark(endpoint->sockets, dscp) : 0;
}

/* No order may name an endpoint that has left. */
static void leave_session(struct media_endpoint *endpoint)
{
    media_endpoint_tap(endpoint, NULL, 0);
    for (struct media_endpoint **place = &endpoint->session->endpoints; *place;) {
        struct media_endpoint *each = *place;

        if (each == endpoint) {
            *place = each->next;
            continue;
        }
        if (each->source == endpoint)
            media_endpoint_hear(each, NULL, each->task.orders.part.filler);
        place = &each->next;
    }
    endpoint->session = NULL;
}

int media_endpoint_move(struct media_endpoint *endpoint, struct media_session *session)
{
    const struct media_session *former = endpoint->session;

    if (session == former)
        return 0;

    int error = mark(endpoint, session->dscp);

    if (error)
        return error;
    media_endpoint_hear(endpoint, NULL, MEDIA_FILL_NOTHING);
    leave_session(endpoint);
    if (session->thread != former->thread)
        task_depart(&endpoint->task);
    enter_session(endpoint, session);
    return 0;
}

void media_endpoint_close(struct media_endpoint *endpoint)
{
    if (!endpoint)
        return;

    struct media_session *session = endpoint->session;

    leave_session(endpoint);
    plug_pull(&endpoint->plug);
    if (endpoint->sockets)
        port_range_give_back(&session->engine->ports, endpoint->sockets);
    task_begin_order(&endpoint->task);
    task_end_order(&endpoint->task, ORDER_CLOSE);
}

struct address media_endpoint_address(const struct media_endpoint *endpoint)
{
    return endpoint->sockets ? endpoint->sockets->local : (struct address){0};
}

void media_endpoint_set_link(struct media_endpoint *endpoint, const struct media_link *link)
{
    struct orders *orders = task_begin_order(&endpoint->task);

    if (orders->link.timeout_ms == 0 || !address_equal(orders->link.rtp, link->rtp))
        orders->timeout_round++;
    orders->link = endpoint->sockets ? *link : circuit_link(link->sends, link->receives);
    task_end_order(&endpoint->task, ORDER_LINK);
}

static bool same_part(struct media_mix_part a, struct media_mix_part b)
{
    return a.speaks == b.speaks && a.takes_digits == b.takes_digits && a.filler == b.filler;
}

static void order_hearing(struct media_endpoint *endpoint, struct task *source, struct mix *mix,
                          struct media_mix_part part)
{
    const struct orders *given = &endpoint->task.orders;

    if (given->source == source && given->mix == mix && same_part(given->part, part))
        return;

    struct orders *orders = task_begin_order(&endpoint->task);

    orders->source = source;
    orders->mix = mix;
    orders->part = part;
    task_end_order(&endpoint->task, ORDER_HEAR);
}

void media_endpoint_hear(struct media_endpoint *endpoint, struct media_endpoint *source,
                         enum media_filler filler)
{
    endpoint->source = source;
    order_hearing(endpoint, source && !source->task.travelling ? &source->task : NULL, NULL,
                  (struct media_mix_part){.filler = filler});
}

void media_endpoint_mix(struct media_endpoint *endpoint, struct media_mix_part part)
{
    endpoint->source = NULL;
    order_hearing(endpoint, NULL, &endpoint->session->mix, part);
}

static void leave_tape(struct media_endpoint *endpoint)
{
    struct media_endpoint **place = &endpoint->tape->tapped;

    while (*place != endpoint)
        place = &(*place)->next_tapped;
    *place = endpoint->next_tapped;
}

void media_endpoint_tap(struct media_endpoint *endpoint, struct media_tape *tape, unsigned track)
{
    if (tape && tape->stop_ordered)
        tape = NULL;
    if (tape == endpoint->tape && (!tape || track == endpoint->task.orders.track))
        return;
    if (endpoint->tape)
        leave_tape(endpoint);
    endpoint->tape = tape;
    if (tape) {
        endpoint->next_tapped = tape->tapped;
        tape->tapped = endpoint;
    }

    struct orders *orders = task_begin_order(&endpoint->task);

    orders->reel = tape ? &tape->reel : NULL;
    orders->track = track;
    task_end_order(&endpoint->task, ORDER_TAP);
}

void media_endpoint_play_digits(struct media_endpoint *endpoint, const struct media_digits *digits,
                                unsigned tone_ms, unsigned pause_ms)
{
    struct orders *orders = task_begin_order(&endpoint->task);

    orders->digits = *digits;
    orders->tone_ms = tone_ms;
    orders->pause_ms = pause_ms;
    task_end_order(&endpoint->task, ORDER_PLAY);
}

void media_endpoint_watch(struct media_endpoint *endpoint, const struct media_digits *sequences,
                          size_t sequence_count)
{
    struct sequence_list list = {0};

    for (; list.count < sequence_count && list.count < MEDIA_MAX_SEQUENCES; list.count++)
        list.sequences[list.count] = sequences[list.count];
    if (sequence_list_equal(&list, &endpoint->task.orders.watched))
        return;
    task_begin_order(&endpoint->task)->watched = list;
    task_end_order(&endpoint->task, ORDER_WATCH);
}

void media_endpoint_drain(struct media_endpoint *endpoint)
{
    task_begin_order(&endpoint->task);
    task_end_order(&endpoint->task, ORDER_DRAIN);
}

void media_endpoint_statistics(const struct media_endpoint *endpoint,
                               struct media_statistics *statistics)
{
    *statistics = task_statistics(&endpoint->task);
}

void media_session_set_dscp(struct media_session *session, uint8_t dscp)
{
    if (dscp == session->dscp)
        return;
    session->dscp = dscp;
    for (struct media_endpoint *each = session->endpoints; each; each = each->next) {
        if (mark(each, dscp) != 0)
            count(COUNT_INTERNAL_ERRORS);
    }
}

static void deliver(struct media_endpoint *endpoint, enum media_event_kind kind, unsigned sequence)
{
    if (endpoint->session)
        endpoint->handler(endpoint->owner, &(struct media_event){kind, sequence});
}

/* A timeout is stale if signalling has switched it off or started it anew since it passed. */
static bool timeout_stands(const struct task *task)
{
    return task->orders.link.timeout_ms != 0 &&
           task->orders.timeout_round == atomic_load(&task->inactive_round);
}

/* Sequences go first: MEDIA_DRAINED promises that they have been reported. */
static void deliver_news(struct media_endpoint *endpoint, unsigned news)
{
    unsigned sequence;

    while (outbox_take_sequence(&endpoint->task.outbox, &sequence))
        deliver(endpoint, MEDIA_SEQUENCE, sequence);
    if (news & NEWS_OF(MEDIA_DIGITS_PLAYED))
        deliver(endpoint, MEDIA_DIGITS_PLAYED, 0);
    if (news & NEWS_OF(MEDIA_DIGITS_FAILED))
        deliver(endpoint, MEDIA_DIGITS_FAILED, 0);
    if (news & NEWS_OF(MEDIA_DRAINED))
        deliver(endpoint, MEDIA_DRAINED, 0);
    if ((news & NEWS_OF(MEDIA_INACTIVE)) && timeout_stands(&endpoint->task))
        deliver(endpoint, MEDIA_INACTIVE, 0);
}

static struct media_endpoint *endpoint_of(struct outbox *outbox)
{
    return (struct media_endpoint *)((char *)outbox - offsetof(struct media_endpoint, task.outbox));
}

/* Its listeners go first, so that they get the packets that have waited in its socket. */
static void arrive(struct media_endpoint *endpoint)
{
    struct media_session *session = endpoint->session;

    for (struct media_endpoint *each = session->endpoints; each; each = each->next) {
        if (each->source == endpoint)
            order_hearing(each, &endpoint->task, NULL, each->task.orders.part);
    }
    task_arrive(&endpoint->task, &session->thread->worker);
}

static void take_news(struct media_engine *engine, struct outbox *outbox)
{
    struct media_endpoint *endpoint = endpoint_of(outbox);
    unsigned news = outbox_take_news(outbox);

    if (news & NEWS_RELEASED) {
        if (endpoint->sockets) {
            port_range_release(&engine->ports, endpoint->sockets);
            engine->endpoints--;
        }
        free(endpoint);
        return;
    }
    if ((news & NEWS_DEPARTED) && endpoint->session)
        arrive(endpoint);
    deliver_news(endpoint, news);
}
