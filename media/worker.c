#include "worker.h"

#include "clock.h"

#include <errno.h>
#include <signal.h>

/* Waking a thread costs more than relaying a packet. So a thread whose events come less than half
 * a round apart naps for the rest of each round, and takes what has come in one go. */
#define ROUND MILLISECOND
/* Likewise, one that signalling wakes all the time looks for jobs by itself, this often. */
#define LOOK_INTERVAL (20 * MILLISECOND)

enum {
    QUICK_WAKES_BEFORE_LOOKING = 32
};

uint64_t read_clock(clockid_t clock)
{
    struct timespec time;

    clock_gettime(clock, &time);
    return (uint64_t)time.tv_sec * SECOND + (uint64_t)time.tv_nsec / 1000;
}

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
    if (!atomic_load(&worker->looks_by_itself))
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
        worker->has_run_job = true;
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

static void after_sleep(struct ev_loop *loop, ev_check *check, int events)
{
    struct worker *worker = check->data;
    uint64_t now = read_clock(CLOCK_MONOTONIC);
    unsigned event_count = ev_pending_count(loop) - 1; /* one is after_sockets */

    (void)events;
    worker->is_busy = event_count * ROUND > 2 * (now - worker->round_began);
    worker->round_began = now;
    worker->round++;
}

static void after_sockets(struct ev_loop *loop, ev_check *check, int events)
{
    (void)loop;
    (void)events;
    traffic_finish_round(check->data);
}

void worker_note_read(struct worker *worker, uint64_t *last_round)
{
    if (*last_round + 1 == worker->round)
        worker->is_busy = false;
    *last_round = worker->round;
}

static void before_sleep(struct ev_loop *loop, ev_prepare *prepare, int events)
{
    struct worker *worker = prepare->data;
    uint64_t end = worker->round_began + ROUND;

    (void)loop;
    (void)events;
    do_chores(worker);
    if (worker->is_busy && worker->pacers == 0 && read_clock(CLOCK_MONOTONIC) < end)
        clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME,
                        &(struct timespec){(time_t)(end / SECOND), (long)(end % SECOND) * 1000},
                        NULL);
}

/* The flag falls before the last look, so a job that has come without a wake is not missed. */
static void on_look(struct ev_loop *loop, ev_timer *look, int events)
{
    struct worker *worker = look->data;

    (void)events;
    if (!worker->has_run_job && !atomic_load(&worker->has_jobs)) {
        atomic_store(&worker->looks_by_itself, false);
        ev_timer_stop(loop, look);
    }
    worker_run_jobs(worker);
    worker->has_run_job = false;
}

static void count_wake(struct worker *worker)
{
    bool is_quick = worker->round_began < worker->woken_at + LOOK_INTERVAL;

    worker->woken_at = worker->round_began;
    worker->quick_wakes = is_quick ? worker->quick_wakes + 1 : 0;
    if (worker->quick_wakes == QUICK_WAKES_BEFORE_LOOKING) {
        atomic_store(&worker->looks_by_itself, true);
        ev_timer_again(worker->loop, &worker->look);
        worker->quick_wakes = 0;
    }
}

static void on_wake(struct ev_loop *loop, ev_async *wake, int events)
{
    struct worker *worker = wake->data;

    (void)events;
    atomic_store(&worker->owes_answer, false);
    if (atomic_load(&worker->stopping))
        ev_break(loop, EVBREAK_ALL);
    count_wake(worker);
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

static void watch_loop(struct worker *worker)
{
    ev_async_init(&worker->wake, on_wake);
    worker->wake.data = worker;
    ev_async_start(worker->loop, &worker->wake);
    ev_timer_init(&worker->look, on_look, 0, (ev_tstamp)LOOK_INTERVAL / SECOND);
    worker->look.data = worker;
    ev_check_init(&worker->after_sleep, after_sleep);
    ev_set_priority(&worker->after_sleep, EV_MAXPRI); /* before the events that it counts */
    worker->after_sleep.data = worker;
    ev_check_start(worker->loop, &worker->after_sleep);
    /* libev runs a check before the other watchers of its priority. */
    ev_check_init(&worker->after_sockets, after_sockets);
    ev_set_priority(&worker->after_sockets, PRIORITY_AFTER_PACKETS);
    worker->after_sockets.data = worker->traffic;
    ev_check_start(worker->loop, &worker->after_sockets);
    ev_prepare_init(&worker->before_sleep, before_sleep);
    worker->before_sleep.data = worker;
    ev_prepare_start(worker->loop, &worker->before_sleep);
}

static int start_loop(struct worker *worker)
{
    worker->loop = ev_loop_new(EVBACKEND_EPOLL | EVFLAG_NOENV | EVFLAG_NOSIGMASK);
    if (!worker->loop)
        return errno ? errno : ENOMEM;
    watch_loop(worker);

    int error = start_thread(worker);

    if (error)
        ev_loop_destroy(worker->loop);
    return error;
}

/* Before a read, since a closed task's sockets may be another's by now, and after it, since orders
 * hold for a packet that came in between. */
static void take_orders(void *worker)
{
    worker_run_jobs(worker);
}

int worker_start(struct worker *worker)
{
    *worker = (struct worker){.lock = PTHREAD_MUTEX_INITIALIZER,
                              .traffic = traffic_new(take_orders, worker)};

    int error = worker->traffic ? start_loop(worker) : ENOMEM;

    if (error)
        traffic_free(worker->traffic);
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
    traffic_free(worker->traffic);
    pthread_mutex_destroy(&worker->lock);
}
