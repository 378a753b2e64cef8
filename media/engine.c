#include "engine.h"

#include <errno.h>
#include <stdlib.h>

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

void media_prepare_srtp(void)
{
    crypto_start();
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

unsigned media_engine_call_roll(struct media_engine *engine)
{
    unsigned silent = 0;

    for (unsigned i = 0; i < engine->thread_count; i++)
        silent += !worker_call_roll(&engine->threads[i].worker);
    return silent;
}

void media_engine_tick(struct media_engine *engine, bool descriptors_suffice)
{
    port_range_tick(&engine->ports, descriptors_suffice);
}

int media_engine_event_fd(const struct media_engine *engine)
{
    return engine->desk.descriptor;
}

void media_engine_dispatch(struct media_engine *engine)
{
    struct outbox *next = desk_collect(&engine->desk);

    while (next) {
        struct outbox *outbox = next;

        next = outbox->next;
        outbox->take_news(engine, outbox);
    }
}

struct media_thread *engine_least_busy_thread(struct media_engine *engine)
{
    struct media_thread *least_busy = engine->threads;

    for (unsigned i = 1; i < engine->thread_count; i++) {
        if (engine->threads[i].sessions < least_busy->sessions)
            least_busy = &engine->threads[i];
    }
    return least_busy;
}

int media_session_open(struct media_session **session, struct media_engine *engine, uint8_t dscp)
{
    struct media_thread *least_busy = engine_least_busy_thread(engine);

    *session = malloc(sizeof **session);
    if (!*session)
        return ENOMEM;
    **session = (struct media_session){.engine = engine, .thread = least_busy, .dscp = dscp};
    least_busy->sessions++;
    return 0;
}

void media_session_close(struct media_session *session)
{
    static const struct job_handlers handlers = {.run = free};

    if (!session)
        return;
    session->thread->sessions--;
    session->end =
        (struct job){.worker = &session->thread->worker, .handlers = &handlers, .owner = session};
    job_lock(&session->end);
    job_queue_and_unlock(&session->end);
}
