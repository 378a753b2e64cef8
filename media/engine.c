/* The signalling thread's side of the media plane: media.h, on ports and workers. */
#include "media.h"

#include "counters.h"
#include "ports.h"
#include "task.h"

#include <errno.h>
#include <stdlib.h>

struct media_thread {
    struct worker worker;
    unsigned sessions;
};

struct media_engine {
    struct port_range ports;
    struct desk desk;
    unsigned endpoints;
    unsigned thread_count;
    struct media_thread threads[];
};

struct media_session {
    struct media_engine *engine;
    struct media_thread *thread;
    uint8_t dscp;
    struct media_endpoint *endpoints;
};

struct media_endpoint {
    struct media_session *session; /* NULL once closed; the rest lives on until NEWS_RELEASED */
    struct media_endpoint *next;
    struct socket_pair *sockets;
    media_event_handler *handler;
    void *owner;
    struct task task;
};

_Static_assert(sizeof(struct media_endpoint) <= 4096, "docs/media.md promises this");

int media_engine_start(struct media_engine **engine, uint16_t first_port, uint16_t last_port,
                       unsigned threads)
{
    if (threads == 0)
        return EINVAL;

    struct media_engine *started = calloc(1, sizeof *started + threads * sizeof *started->threads);

    if (!started)
        return ENOMEM;

    int error = desk_open(&started->desk);

    if (error) {
        free(started);
        return error;
    }
    error = port_range_open(&started->ports, first_port, last_port);
    while (!error && started->thread_count < threads) {
        error = worker_start(&started->threads[started->thread_count].worker);
        if (!error)
            started->thread_count++;
    }
    if (error)
        media_engine_stop(started);
    else
        *engine = started;
    return error;
}

void media_engine_stop(struct media_engine *engine)
{
    if (!engine)
        return;
    for (unsigned i = 0; i < engine->thread_count; i++)
        worker_stop(&engine->threads[i].worker);
    media_engine_dispatch(engine);
    port_range_close(&engine->ports);
    desk_close(&engine->desk);
    free(engine);
}

unsigned media_engine_capacity(const struct media_engine *engine)
{
    return engine->ports.capacity;
}

unsigned media_engine_ports_in_use(const struct media_engine *engine)
{
    return engine->endpoints;
}

int media_engine_event_fd(const struct media_engine *engine)
{
    return engine->desk.descriptor;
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

void media_engine_dispatch(struct media_engine *engine)
{
    struct outbox *next = desk_collect(&engine->desk);

    while (next) {
        struct media_endpoint *endpoint = endpoint_of(next);

        next = next->next;

        unsigned news = outbox_take_news(&endpoint->task.outbox);

        if (news & NEWS_RELEASED) {
            socket_pair_release(endpoint->sockets);
            free(endpoint);
            engine->endpoints--;
        } else {
            deliver_news(endpoint, news);
        }
    }
}

int media_session_open(struct media_session **session, struct media_engine *engine, uint8_t dscp)
{
    struct media_thread *least_busy = engine->threads;

    for (unsigned i = 1; i < engine->thread_count; i++) {
        if (engine->threads[i].sessions < least_busy->sessions)
            least_busy = &engine->threads[i];
    }
    *session = malloc(sizeof **session);
    if (!*session)
        return ENOMEM;
    **session = (struct media_session){.engine = engine, .thread = least_busy, .dscp = dscp};
    least_busy->sessions++;
    return 0;
}

void media_session_close(struct media_session *session)
{
    if (!session)
        return;
    session->thread->sessions--;
    free(session);
}

void media_session_set_dscp(struct media_session *session, uint8_t dscp)
{
    if (dscp == session->dscp)
        return;
    session->dscp = dscp;
    for (struct media_endpoint *each = session->endpoints; each; each = each->next) {
        if (socket_pair_mark(each->sockets, dscp) != 0)
            count(COUNT_INTERNAL_ERRORS);
    }
}

static int start_endpoint(struct media_endpoint *endpoint, struct media_session *session,
                          uint32_t local_ip)
{
    struct port_range *ports = &session->engine->ports;
    int error = port_range_take(ports, &endpoint->sockets, local_ip, session->dscp);

    if (error)
        return error;
    error = task_start(&endpoint->task, &session->thread->worker, &session->engine->desk,
                       endpoint->sockets->descriptors, local_ip);
    if (error) {
        port_range_give_back(ports, endpoint->sockets);
        socket_pair_release(endpoint->sockets);
    }
    return error;
}

int media_endpoint_open(struct media_endpoint **endpoint, struct media_session *session,
                        uint32_t local_ip, media_event_handler *handler, void *owner)
{
    struct media_endpoint *opened = calloc(1, sizeof *opened);
    int error = opened ? start_endpoint(opened, session, local_ip) : ENOMEM;

    if (error) {
        free(opened);
        return error;
    }
    opened->session = session;
    opened->handler = handler;
    opened->owner = owner;
    opened->next = session->endpoints;
    session->endpoints = opened;
    session->engine->endpoints++;
    *endpoint = opened;
    return 0;
}

/* No order may name an endpoint that has left. */
static void leave_session(struct media_endpoint *endpoint)
{
    for (struct media_endpoint **place = &endpoint->session->endpoints; *place;) {
        struct media_endpoint *each = *place;

        if (each == endpoint) {
            *place = each->next;
            continue;
        }
        if (each->task.orders.source == &endpoint->task)
            media_endpoint_hear(each, NULL, each->task.orders.filler);
        place = &each->next;
    }
    endpoint->session = NULL;
}

int media_endpoint_move(struct media_endpoint *endpoint, struct media_session *session)
{
    if (session->thread != endpoint->session->thread)
        return ENOTSUP;

    int error = socket_pair_mark(endpoint->sockets, session->dscp);

    if (error)
        return error;
    media_endpoint_hear(endpoint, NULL, MEDIA_FILL_NOTHING);
    leave_session(endpoint);
    endpoint->session = session;
    endpoint->next = session->endpoints;
    session->endpoints = endpoint;
    return 0;
}

void media_endpoint_mix(struct media_endpoint *endpoint, struct media_mix_part part)
{
    struct media_endpoint *oldest = NULL;

    for (struct media_endpoint *each = endpoint->session->endpoints; each; each = each->next) {
        if (each != endpoint)
            oldest = each;
    }
    media_endpoint_hear(endpoint, oldest, part.filler);
}

void media_endpoint_close(struct media_endpoint *endpoint)
{
    if (!endpoint)
        return;

    struct media_session *session = endpoint->session;

    leave_session(endpoint);
    port_range_give_back(&session->engine->ports, endpoint->sockets);
    task_begin_order(&endpoint->task);
    task_end_order(&endpoint->task, ORDER_CLOSE);
}

struct address media_endpoint_address(const struct media_endpoint *endpoint)
{
    return endpoint->sockets->local;
}

void media_endpoint_set_link(struct media_endpoint *endpoint, const struct media_link *link)
{
    struct orders *orders = task_begin_order(&endpoint->task);

    if (orders->link.timeout_ms == 0 || !address_equal(orders->link.rtp, link->rtp))
        orders->timeout_round++;
    orders->link = *link;
    task_end_order(&endpoint->task, ORDER_LINK);
}

void media_endpoint_hear(struct media_endpoint *endpoint, struct media_endpoint *source,
                         enum media_filler filler)
{
    struct task *source_task = source ? &source->task : NULL;

    if (endpoint->task.orders.source == source_task && endpoint->task.orders.filler == filler)
        return;

    struct orders *orders = task_begin_order(&endpoint->task);

    orders->source = source_task;
    orders->filler = filler;
    task_end_order(&endpoint->task, ORDER_HEAR);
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
