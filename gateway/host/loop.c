#include "host/loop.h"

#include <errno.h>
#include <stdio.h>

#include "base/clocks.h"
#include "base/timer.h"
#include "host/lookup.h"
#include "host/random.h"

enum {
    /* Timers also run after every event. So while events keep coming, the alarm clock waits this
     * long for the next one: to be woken costs more than most timers do. */
    ALARM_SLACK_MS = 8,
};

static struct ev_loop *loop;
static ev_prepare before_sleep;
static ev_timer alarm_clock; /* rings for the earliest of base/timer.h */
static uint64_t alarm_deadline;
static uint64_t last_event;
static ev_idle stay_awake;
static host_deferred_handler *deferred;
static void *deferred_owner;
static char boot_id[sizeof "00000000-0000-0000-0000-000000000000"];

uint64_t host_now(void)
{
    return (uint64_t)monotonic_ms();
}

const char *host_clock_name(void)
{
    return boot_id;
}

int64_t host_wall_clock(void)
{
    return wall_clock_ms();
}

static void on_alarm(struct ev_loop *ringing_loop, ev_timer *timer, int events)
{
    (void)ringing_loop, (void)timer, (void)events;
    timers_run();
}

void host_defer(host_deferred_handler *handler, void *owner)
{
    deferred = handler;
    deferred_owner = owner;
    if (handler)
        ev_idle_start(loop, &stay_awake);
    else if (loop)
        ev_idle_stop(loop, &stay_awake);
}

bool host_has_deferred(void)
{
    return deferred != NULL;
}

void host_run_deferred(void)
{
    host_deferred_handler *handler = deferred;
    void *owner = deferred_owner;

    if (!handler)
        return;
    host_defer(NULL, NULL);
    handler(owner);
    timers_run();
}

static void on_awake(struct ev_loop *woken_loop, ev_idle *idle, int events)
{
    (void)woken_loop, (void)idle, (void)events;
    host_run_deferred();
}

static void set_alarm(struct ev_loop *sleeping_loop, ev_prepare *prepare, int events)
{
    uint64_t deadline = 0;
    bool wanted = timers_next_deadline(&deadline);

    (void)prepare, (void)events;
    if (deadline < last_event + ALARM_SLACK_MS)
        deadline = last_event + ALARM_SLACK_MS;
    if (wanted && ev_is_active(&alarm_clock) && deadline == alarm_deadline)
        return;
    ev_timer_stop(sleeping_loop, &alarm_clock);
    if (!wanted)
        return;

    uint64_t now = host_now();

    alarm_deadline = deadline;
    ev_now_update(sleeping_loop);
    ev_timer_set(&alarm_clock, deadline > now ? (double)(deadline - now) / 1000 : 0, 0);
    ev_timer_start(sleeping_loop, &alarm_clock);
}

static void on_ready(struct ev_loop *woken_loop, ev_io *io, int events)
{
    const struct host_watch *watch = io->data;

    (void)woken_loop, (void)events;
    last_event = host_now();
    watch->handler(watch->owner);
    timers_run();
}

void host_watch_start(struct host_watch *watch, int descriptor, enum host_readiness readiness,
                      host_watch_handler *handler, void *owner)
{
    host_watch_stop(watch);
    watch->handler = handler;
    watch->owner = owner;
    ev_io_init(&watch->io, on_ready, descriptor, (int)readiness);
    watch->io.data = watch;
    ev_io_start(loop, &watch->io);
}

void host_watch_stop(struct host_watch *watch)
{
    if (loop)
        ev_io_stop(loop, &watch->io);
}

static void read_boot_id(void)
{
    FILE *file = fopen("/proc/sys/kernel/random/boot_id", "re");

    if (!file)
        return;
    if (!fgets(boot_id, sizeof boot_id, file))
        boot_id[0] = '\0';
    fclose(file);
}

int host_start(const struct address *dns_servers, size_t dns_server_count)
{
    if (!host_random_start())
        return EIO;
    read_boot_id();
    loop = ev_loop_new(EVFLAG_NOENV);
    if (!loop)
        return ENOMEM;
    ev_init(&alarm_clock, on_alarm);
    /* At any lower priority, a descriptor that is always ready would keep it from running. */
    ev_idle_init(&stay_awake, on_awake);
    ev_set_priority(&stay_awake, EV_MAXPRI);
    ev_prepare_init(&before_sleep, set_alarm);
    ev_prepare_start(loop, &before_sleep);

    int error = lookups_start(loop, dns_servers, dns_server_count);

    if (error)
        host_stop();
    return error;
}

void host_stop(void)
{
    if (!loop)
        return;
    lookups_stop();
    host_defer(NULL, NULL);
    ev_loop_destroy(loop);
    loop = NULL;
}

void host_run(void)
{
    ev_run(loop, 0);
}

void host_quit(void)
{
    ev_break(loop, EVBREAK_ALL);
}
