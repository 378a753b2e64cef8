/* A look-up travels to the look-up thread and back through two mailboxes. Even a cancelled one
 * makes the whole trip, so only the signalling thread ever frees it. */
#include "host/lookup.h"

#include <errno.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

#include "base/host.h"
#include "base/timer.h"
#include "host/resolver.h"

struct host_lookup {
    struct resolver_query query; /* first, so that a query leads back to its look-up */
    struct host_lookup *next;
    host_lookup_handler *handler; /* NULL once cancelled; for the signalling thread only */
    void *owner;
    char name[];
};

struct mailbox {
    struct ev_loop *loop; /* of the thread that reads it */
    ev_async bell;
    struct host_lookup *first;
    struct host_lookup *last;
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER; /* guards both mailboxes' lists */
static struct mailbox questions;
static struct mailbox answers;

static pthread_t thread;
static bool thread_runs;
static ev_async stop_request;

static void post(struct mailbox *mailbox, struct host_lookup *lookup)
{
    lookup->next = NULL;
    pthread_mutex_lock(&lock);
    if (mailbox->first)
        mailbox->last->next = lookup;
    else
        mailbox->first = lookup;
    mailbox->last = lookup;
    pthread_mutex_unlock(&lock);
    ev_async_send(mailbox->loop, &mailbox->bell);
}

static void empty(struct mailbox *mailbox, void (*take)(struct host_lookup *lookup))
{
    pthread_mutex_lock(&lock);
    struct host_lookup *next = mailbox->first;

    mailbox->first = NULL;
    pthread_mutex_unlock(&lock);

    while (next) {
        struct host_lookup *lookup = next;

        next = lookup->next;
        take(lookup);
    }
}

static void ask(struct host_lookup *lookup)
{
    resolver_ask(&lookup->query);
}

static void on_resolved(struct resolver_query *query)
{
    post(&answers, (struct host_lookup *)query);
}

static void discard(struct host_lookup *lookup)
{
    free(lookup);
}

static void deliver(struct host_lookup *lookup)
{
    const struct resolver_query *query = &lookup->query;

    if (lookup->handler) {
        lookup->handler(lookup->owner, query->ips, query->ip_count, query->ttl_seconds);
        timers_run();
    }
    discard(lookup);
}

static void on_bell(struct ev_loop *loop, ev_async *bell, int events)
{
    (void)events;
    if (bell == &questions.bell)
        empty(&questions, ask);
    else if (bell == &answers.bell)
        empty(&answers, deliver);
    else
        ev_break(loop, EVBREAK_ALL);
}

static void hang_bell(struct ev_loop *loop, ev_async *bell)
{
    ev_async_init(bell, on_bell);
    ev_async_start(loop, bell);
}

static void *run_thread(void *unused)
{
    ev_run(questions.loop, 0);
    return unused;
}

int lookups_start(struct ev_loop *loop, const struct address *servers, size_t server_count)
{
    answers.loop = loop;
    questions.loop = ev_loop_new(EVFLAG_NOENV);
    if (!questions.loop)
        return ENOMEM;
    hang_bell(answers.loop, &answers.bell);
    hang_bell(questions.loop, &questions.bell);
    hang_bell(questions.loop, &stop_request);

    int error = resolver_start(questions.loop, servers, server_count);

    if (!error)
        error = pthread_create(&thread, NULL, run_thread, NULL);
    thread_runs = !error;
    return error;
}

void lookups_stop(void)
{
    if (!questions.loop)
        return;
    if (thread_runs) {
        ev_async_send(questions.loop, &stop_request);
        pthread_join(thread, NULL);
        thread_runs = false;
    }
    resolver_stop();
    empty(&questions, discard);
    empty(&answers, discard);
    ev_async_stop(answers.loop, &answers.bell);
    ev_loop_destroy(questions.loop);
    questions.loop = NULL;
}

struct host_lookup *host_lookup_start(const char *name, host_lookup_handler *handler, void *owner)
{
    size_t name_size = strlen(name) + 1;
    struct host_lookup *lookup = calloc(1, sizeof *lookup + name_size);

    if (!lookup)
        return NULL;
    memcpy(lookup->name, name, name_size);
    lookup->query.name = lookup->name;
    lookup->query.done = on_resolved;
    lookup->handler = handler;
    lookup->owner = owner;
    post(&questions, lookup);
    return lookup;
}

void host_lookup_cancel(struct host_lookup *lookup)
{
    if (lookup)
        lookup->handler = NULL;
}
