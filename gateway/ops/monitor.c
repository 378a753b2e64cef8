#include "ops/monitor.h"

#include <errno.h>
#include <inttypes.h>
#include <re.h>
#include <string.h>
#include <time.h>

#include "base/counters.h"
#include "base/host.h"
#include "base/notice.h"
#include "base/snapshot.h"
#include "base/text.h"
#include "base/timer.h"
#include "ops/conditions.h"
#include "ops/disk_gauge.h"

enum {
    LOOK_INTERVAL_MS = 250,
    /* A level that has raised an alarm must fall by this share of its threshold to clear it. */
    POOL_MARGIN_PERCENT = 10,
    DISK_MARGIN_PERCENT = 3,
    BUSY_PERCENT = 90,
    DETAIL_SIZE = sizeof((struct alarm *)0)->detail,
};

struct monitor {
    const struct gateway *gateway;
    struct alarms_config settings;
    struct conditions *conditions;
    struct timer next_look;
    struct timer refresh;
    struct notice_reader reader;

    /* At the last look. */
    uint64_t looked_at;
    uint64_t busy_ms;
    uint64_t turned_away;
    uint64_t lines_lost;
};

static enum peer_state state_of(const struct peer_view *peer)
{
    if (strcmp(peer->state, "up") == 0)
        return PEER_STATE_UP;
    if (strcmp(peer->state, "unknown") == 0)
        return PEER_STATE_UNKNOWN;
    return strcmp(peer->state, "unavailable") == 0 ? PEER_STATE_UNAVAILABLE : PEER_STATE_DOWN;
}

static unsigned limit_or_zero(unsigned limit)
{
    return limit == CONFIG_UNLIMITED ? 0 : limit;
}

static void add_peer_row(const struct peer_view *peer, void *context)
{
    struct snapshot *snapshot = context;
    struct peer_row *row = &snapshot->peers[snapshot->peer_count++];

    text_copy(row->name, sizeof row->name, peer->config->name);
    row->profile = config_profile_name(peer->config->profile);
    row->state = state_of(peer);
    row->calls = peer->calls;
    row->call_limit = limit_or_zero(peer->config->max_calls);
}

static void add_console_row(const struct console_view *console, void *snapshot)
{
    add_peer_row(&console->peer, snapshot);
}

static void count_console(const struct console_view *console, void *count)
{
    (void)console;
    ++*(size_t *)count;
}

/* Without memory, readers keep the last one. */
static void publish(void *owner)
{
    struct monitor *monitor = owner;
    struct gateway_status status = gateway_status(monitor->gateway);
    size_t rows = status.peers;

    timer_stop(&monitor->refresh);
    gateway_visit_consoles(monitor->gateway, count_console, &rows);

    struct snapshot *snapshot = snapshot_new(rows);

    if (!snapshot)
        return;
    snapshot->gauges[GAUGE_READY] = status.ready;
    snapshot->gauges[GAUGE_MAINTENANCE] = status.maintenance;
    snapshot->gauges[GAUGE_UPTIME_SECONDS] = status.uptime_ms / 1000;
    snapshot->gauges[GAUGE_CALLS_ACTIVE] = status.calls;
    snapshot->gauges[GAUGE_CALLS_LIMIT] = limit_or_zero(status.call_limit);
    snapshot->gauges[GAUGE_PORTS_USED] = status.ports;
    snapshot->gauges[GAUGE_PORTS_LIMIT] = status.port_limit;
    snapshot->gauges[GAUGE_RECORDINGS_ACTIVE] = status.recordings;
    snapshot->gauges[GAUGE_PEERS] = status.peers;
    snapshot->gauges[GAUGE_PEERS_UP] = status.peers_up;
    snapshot->gauges[GAUGE_DISK_USED_PERCENT] = disk_gauge_percent();
    gateway_visit_peers(monitor->gateway, add_peer_row, snapshot);
    gateway_visit_consoles(monitor->gateway, add_console_row, snapshot);
    snapshot_publish(snapshot);
}

/* A manager that is told of an alarm looks at the table next. */
static void on_notice(void *owner, const struct notice *notice)
{
    struct monitor *monitor = owner;

    if (notice->alarm)
        timer_start(&monitor->refresh, 0, publish, monitor);
}

static void check_pool(struct monitor *monitor, const char *subject, uint64_t used, unsigned limit)
{
    bool stands = conditions_stand(monitor->conditions, ALARM_POOL_NEARLY_FULL, subject);
    uint64_t share = stands ? 100 - POOL_MARGIN_PERCENT : 100;

    if (used == 0 || limit == CONFIG_UNLIMITED ||
        used * 100 * 100 < share * monitor->settings.pool_percent * limit)
        return;

    TEXT_ON_STACK(detail, DETAIL_SIZE);

    text_format(&detail, "%" PRIu64 " of %u in use", used, limit);
    conditions_note(monitor->conditions, ALARM_POOL_NEARLY_FULL, subject, host_now(), detail.start);
}

static void check_reach(struct monitor *monitor, enum alarm_kind kind, const struct peer_view *peer)
{
    const char *name = peer->config->name;
    enum peer_state state = state_of(peer);
    const char *detail = peer->address_count ? "no address answers" : "no address is known";

    /* Without heartbeats a verdict lapses to unknown, which is no sign of life. */
    if (state == PEER_STATE_UP ||
        (state == PEER_STATE_UNKNOWN && !conditions_stand(monitor->conditions, kind, name)))
        return;
    conditions_note(monitor->conditions, kind, name, host_now(),
                    state == PEER_STATE_UNAVAILABLE ? "it answers 503" : detail);
}

static void check_peer(const struct peer_view *peer, void *monitor)
{
    TEXT_ON_STACK(pool, SNAPSHOT_NAME_SIZE);

    /* Those two have alarms of their own. */
    if (peer->config->profile != PROFILE_RECORDER && peer->config->profile != PROFILE_DSS1)
        check_reach(monitor, ALARM_PEER_DOWN, peer);
    text_format(&pool, "peer %s", peer->config->name);
    check_pool(monitor, pool.start, peer->calls, peer->config->max_calls);
}

static void check_console(const struct console_view *console, void *monitor)
{
    check_reach(monitor, ALARM_CONSOLE_UNREACHABLE, &console->peer);
}

static void check_disk(struct monitor *monitor)
{
    bool stands = conditions_stand(monitor->conditions, ALARM_DISK_NEARLY_FULL, "state_dir");
    unsigned share = stands ? 100 - DISK_MARGIN_PERCENT : 100;
    unsigned percent = disk_gauge_percent();
    TEXT_ON_STACK(detail, DETAIL_SIZE);

    if (percent * 100 < share * monitor->settings.disk_percent)
        return;
    text_format(&detail, "its disk is %u%% full", percent);
    conditions_note(monitor->conditions, ALARM_DISK_NEARLY_FULL, "state_dir", host_now(),
                    detail.start);
}

static uint64_t thread_busy_ms(void)
{
    struct timespec used = {0};

    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &used);
    return (uint64_t)used.tv_sec * 1000 + (uint64_t)used.tv_nsec / 1000000;
}

/* A loop that is held up or starved runs its timers late. One that is flooded runs them on time,
 * between messages, but never rests. */
static void check_load(struct monitor *monitor)
{
    uint64_t now = host_now();
    uint64_t due = monitor->looked_at + LOOK_INTERVAL_MS;
    uint64_t busy_ms = thread_busy_ms();
    uint64_t busy_percent = (busy_ms - monitor->busy_ms) * 100 / (now - monitor->looked_at);
    uint64_t turned_away = counter_value(COUNT_CALLS_SHED) + counter_value(COUNT_SIP_DROPPED) +
                           counter_value(COUNT_SIP_OVERRUNS) - monitor->turned_away;
    TEXT_ON_STACK(detail, DETAIL_SIZE);

    monitor->turned_away += turned_away;
    monitor->looked_at = now;
    monitor->busy_ms = busy_ms;
    if (now - due < monitor->settings.overload_lag_ms && busy_percent < BUSY_PERCENT &&
        !turned_away)
        return;
    text_format(&detail, "%" PRIu64 " ms behind and %" PRIu64 "%% busy", now - due, busy_percent);
    if (turned_away)
        text_format(&detail, "; %" PRIu64 " messages turned away", turned_away);
    conditions_note(monitor->conditions, ALARM_OVERLOAD, "signalling", due, detail.start);
}

static void check_log(struct monitor *monitor)
{
    uint64_t lost = counter_value(COUNT_LOG_LINES_LOST);
    TEXT_ON_STACK(detail, DETAIL_SIZE);

    if (lost == monitor->lines_lost)
        return;
    monitor->lines_lost = lost;
    text_format(&detail, "%" PRIu64 " lines lost since the start", lost);
    /* A loss is no passing state, so there is nothing to wait for. */
    conditions_note(monitor->conditions, ALARM_LOG_LINES_LOST, "log",
                    host_now() - monitor->settings.raise_after_ms, detail.start);
}

static void look(void *owner)
{
    struct monitor *monitor = owner;
    struct gateway_status status = gateway_status(monitor->gateway);

    check_load(monitor);
    timer_start(&monitor->next_look, LOOK_INTERVAL_MS, look, monitor);
    gateway_visit_peers(monitor->gateway, check_peer, monitor);
    gateway_visit_consoles(monitor->gateway, check_console, monitor);
    check_pool(monitor, "gateway", status.calls, status.call_limit);
    check_pool(monitor, "ports", status.ports, status.port_limit);
    check_disk(monitor);
    check_log(monitor);
    conditions_settle(monitor->conditions, &monitor->settings);
    publish(monitor);
}

static void destroy(void *data)
{
    struct monitor *monitor = data;

    notice_unsubscribe(&monitor->reader);
    timer_stop(&monitor->next_look);
    timer_stop(&monitor->refresh);
    mem_deref(monitor->conditions);
    disk_gauge_stop();
    snapshot_publish(NULL);
}

int monitor_start(struct monitor **started, const struct gateway *gateway,
                  const struct config *config)
{
    struct monitor *monitor = mem_zalloc(sizeof *monitor, destroy);

    if (!monitor)
        return ENOMEM;
    *monitor = (struct monitor){
        .gateway = gateway,
        .settings = config->alarms,
        .conditions = conditions_new(),
        .next_look.standing = true,
        .refresh.standing = true,
        .reader = {on_notice, monitor},
        .looked_at = host_now(),
        .busy_ms = thread_busy_ms(),
    };

    int error = monitor->conditions ? disk_gauge_start(config->gateway.state_dir) : ENOMEM;

    if (error) {
        mem_deref(monitor);
        return error;
    }
    notice_subscribe(&monitor->reader);
    timer_start(&monitor->next_look, LOOK_INTERVAL_MS, look, monitor);
    publish(monitor);
    *started = monitor;
    return 0;
}

void monitor_stop(struct monitor *monitor)
{
    mem_deref(monitor);
}
