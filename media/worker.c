#include "worker.h"

#include <errno.h>
#include <signal.h>

void job_lock(struct job *job)
{
    pthread_mutex_lock(&job->worker->lock);
}

void job_unlock(struct job *job)
{
    pthread_mutex_unlock(&job->worker->lock);
}

void job_queue_and_unlock(struct job *job)
{
    struct worker *worker = job->worker;

    if (!job->queued) {
        job->queued = true;
        job->next_queued = NULL;
        if (worker->oldest_queued)
            worker->newest_queued->next_queued = job;
        else
            worker->oldest_queued = job;
        worker->newest_queued = job;
    }
    atomic_store(&worker->has_jobs, true);
    pthread_mutex_unlock(&worker->lock);
    ev_async_send(worker->loop, &worker->wake);
}

void worker_run_jobs(struct worker *worker)
{
    while (atomic_load(&worker->has_jobs)) {
        pthread_mutex_lock(&worker->lock);

        struct job *job = worker->oldest_queued;

        job->queued = false;
        if (job->handlers->copy)
            job->handlers->copy(job->owner);
        worker->oldest_queued = job->next_queued;
        atomic_store(&worker->has_jobs, worker->oldest_queued != NULL);
        pthread_mutex_unlock(&worker->lock);
        job->handlers->run(job->owner);
    }
}

void job_add_chore(struct job *job)
{
    if (job->has_chore)
        return;
    job->has_chore = true;
    job->next_chore = job->worker->chores;
    job->worker->chores = job;
}

static void do_chores(struct worker *worker)
{
    while (worker->chores) {
        struct job *job = worker->chores;

        worker->chores = job->next_chore;
        job->has_chore = false;
        job->handlers->do_chore(job->owner);
    }
}

static void before_sleep(struct ev_loop *loop, ev_prepare *prepare, int events)
{
    (void)loop;
    (void)events;
    do_chores(prepare->data);
}

static void on_wake(struct ev_loop *loop, ev_async *wake, int events)
{
    struct worker *worker = wake->data;

    (void)events;
    atomic_store(&worker->owes_answer, false);
    if (atomic_load(&worker->stopping))
        ev_break(loop, EVBREAK_ALL);
    worker_run_jobs(worker);
}

static void *run(void *argument)
{
    struct worker *worker = argument;

    pthread_setname_np(pthread_self(), "media");
    ev_run(worker->loop, 0);
    do_chores(worker);
    return NULL;
}

/* A thread inherits its mask, so it has no moment in which it could take a signal. */
static int start_thread(struct worker *worker)
{
    sigset_t all;
    sigset_t before;

    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);

    int error = pthread_create(&worker->thread, NULL, run, worker);

    pthread_sigmask(SIG_SETMASK, &before, NULL);
    return error;
}

int worker_start(struct worker *worker)
{
    *worker = (struct worker){.lock = PTHREAD_MUTEX_INITIALIZER};
    worker->loop = ev_loop_new(EVBACKEND_EPOLL | EVFLAG_NOENV | EVFLAG_NOSIGMASK);
    if (!worker->loop)
        return errno ? errno : ENOMEM;
    ev_async_init(&worker->wake, on_wake);
    worker->wake.data = worker;
    ev_async_start(worker->loop, &worker->wake);
    ev_prepare_init(&worker->before_sleep, before_sleep);
    worker->before_sleep.data = worker;
    ev_prepare_start(worker->loop, &worker->before_sleep);

    int error = start_thread(worker);

    if (error)
        ev_loop_destroy(worker->loop);
    return error;
}

bool worker_call_roll(struct worker *worker)
{
    bool has_answered = !atomic_exchange(&worker->owes_answer, true);

    ev_async_send(worker->loop, &worker->wake);
    return has_answered;
}

void worker_stop(struct worker *worker)
{
    atomic_store(&worker->stopping, true);
    ev_async_send(worker->loop, &worker->wake);
    pthread_join(worker->thread, NULL);
    ev_loop_destroy(worker->loop);
    pthread_mutex_destroy(&worker->lock);
}
