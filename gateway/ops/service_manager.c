/* sd_notify() waits while systemd's queue is full, so a side thread makes the call. It sends only
 * what the signalling thread's timer hands it: when that thread is stuck, nothing is sent. */
#include "ops/service_manager.h"

#include <stdlib.h>
#include <string.h>
#include <systemd/sd-daemon.h>

#include "base/log.h"
#include "base/text.h"
#include "base/timer.h"
#include "host/side_thread.h"

enum {
    READINESS_CHECK_MS = 20,
    LONGEST_INTERVAL_MS = 5000,
    REPORTS_PER_WATCHDOG_PERIOD = 4,
    REPORT_SIZE = 256,
};

static struct {
    bool has_started;
    struct gateway *gateway; /* NULL on a standby */
    struct media_engine *media;
    bool has_watchdog;
    uint64_t interval_ms;
    struct timer timer;
} manager = {.timer.standing = true};

static struct side_thread sender;
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
/* Under the lock. Each report has the whole state, so it may replace one that is still here. */
static char unsent[REPORT_SIZE];

static void send_unsent(void)
{
    char report[REPORT_SIZE];

    pthread_mutex_lock(&lock);
    text_copy(report, sizeof report, unsent);
    unsent[0] = '\0';
    pthread_mutex_unlock(&lock);

    int result = report[0] ? sd_notify(false, report) : 0;

    if (result < 0)
        log_warning(NULL, "cannot notify systemd: %s", strerror(-result));
}

static void run_sender(void)
{
    while (!atomic_load(&sender.stopping)) {
        side_thread_rest(&sender, LONGEST_INTERVAL_MS);
        send_unsent();
    }
    send_unsent();
}

static void hand_over(const char *report)
{
    pthread_mutex_lock(&lock);
    text_copy(unsent, sizeof unsent, report);
    pthread_mutex_unlock(&lock);
    side_thread_wake(&sender);
}

static void report_service(const struct gateway_status *status)
{
    unsigned silent = manager.has_watchdog ? media_engine_call_roll(manager.media) : 0;
    TEXT_ON_STACK(report, REPORT_SIZE);

    if (manager.gateway)
        text_format(&report, "READY=1\nSTATUS=%s: calls=%zu peers_up=%zu/%zu",
                    status->maintenance ? "in maintenance" : "serving", status->calls,
                    status->peers_up, status->peers);
    else
        text_add(&report, "READY=1\nSTATUS=standby");
    if (silent > 0) {
        text_format(&report, " media_threads_stuck=%u", silent);
        log_error(NULL, "the watchdog is not fed: media_threads_stuck=%u", silent);
    } else if (manager.has_watchdog) {
        text_add(&report, "\nWATCHDOG=1");
    }
    hand_over(report.start);
}

static void on_timer(void *unused)
{
    struct gateway_status status =
        manager.gateway ? gateway_status(manager.gateway) : (struct gateway_status){.ready = true};

    if (status.ready)
        report_service(&status);
    timer_start(&manager.timer, status.ready ? manager.interval_ms : READINESS_CHECK_MS, on_timer,
                unused);
}

int service_manager_start(struct media_engine *media)
{
    if (!getenv("NOTIFY_SOCKET"))
        return 0;

    int error = side_thread_start(&sender, run_sender);

    if (error)
        return error;

    uint64_t period_us = 0;

    manager.has_started = true;
    manager.media = media;
    manager.has_watchdog = sd_watchdog_enabled(false, &period_us) > 0;
    manager.interval_ms = period_us / 1000 / REPORTS_PER_WATCHDOG_PERIOD + 1;
    if (!manager.has_watchdog || manager.interval_ms > LONGEST_INTERVAL_MS)
        manager.interval_ms = LONGEST_INTERVAL_MS;
    timer_start(&manager.timer, 0, on_timer, NULL);
    return 0;
}

void service_manager_set_gateway(struct gateway *gateway)
{
    manager.gateway = gateway;
    if (manager.has_started)
        timer_start(&manager.timer, 0, on_timer, NULL);
}

/* From here on, the unit's TimeoutStopSec takes the watchdog's place. */
void service_manager_announce_stop(void)
{
    timer_stop(&manager.timer);
    if (manager.has_started)
        hand_over("STOPPING=1\nSTATUS=releasing the calls");
}

void service_manager_stop(void)
{
    timer_stop(&manager.timer);
    side_thread_stop(&sender);
    manager.has_started = false;
}
