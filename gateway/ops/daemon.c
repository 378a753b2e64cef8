#include "ops/daemon.h"

#include <errno.h>
#include <re.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include "base/timer.h"
#include "host/loop.h"
#include "journal/file.h"
#include "ops/control.h"
#include "ops/descriptors.h"
#include "ops/events.h"
#include "ops/monitor.h"
#include "ops/pair.h"
#include "ops/program.h"
#include "ops/restarter.h"
#include "ops/service_manager.h"
#include "ops/site.h"
#include "ops/state_directory.h"
#include "ops/steering.h"
#include "ops/store_alarms.h"
#include "recorder/spool.h"
#include "snmp/subagent.h"
#include "store/database.h"
#include "store/writer.h"

enum {
    CONFIRMATION_WAIT_MS = 2000,
    CONFIRMATION_CHECK_MS = 10,
    MEDIA_TICK_MS = 1000,
    SPOOL_WAIT_MS = 10000,
    SPOOL_WAIT_AT_RESTART_MS = 2000, /* no message is read meanwhile */
    METADATA_CAPACITY = 128 << 20,   /* bytes, of calls that have ended */
};

enum ending {
    ENDS_BY_STOPPING,
    ENDS_BY_FAILING,
    ENDS_BY_RESTARTING,
    ENDS_BY_STEPPING_DOWN,
};

struct daemon {
    struct config *config; /* as at the start; the reloader has the one in force */
    int signals;
    struct host_watch signal_watch;
    int state_lock;
    struct media_engine *media;
    struct host_watch media_watch;
    struct timer media_tick;
    struct store *store;
    struct host_watch store_watch;
    struct store_alarms store_alarms;
    struct journal *journal;
    struct spool *spool;
    struct host_watch spool_watch;
    struct site site;
    struct http_server *http;
    struct gateway *gateway; /* NULL on a standby */
    struct monitor *monitor;
    struct reloader reloader;
    struct control *control;
    struct pair pair;

    enum ending ending;
    uint64_t stop_deadline; /* 0 until it is told to stop */
    struct timer confirmation_check;
};

static void await_confirmations(void *owner)
{
    struct daemon *daemon = owner;

    if (!daemon->gateway || gateway_is_quiet(daemon->gateway)) {
        host_quit();
    } else if (host_now() >= daemon->stop_deadline) {
        log_warning(NULL, "not every peer has confirmed the release of its calls");
        host_quit();
    } else {
        timer_start(&daemon->confirmation_check, CONFIRMATION_CHECK_MS, await_confirmations,
                    daemon);
    }
}

static void on_signal(void *owner)
{
    struct daemon *daemon = owner;
    struct signalfd_siginfo received;

    /* Once the process is to be replaced, the signal is left for its successor. */
    if (daemon->ending != ENDS_BY_STOPPING ||
        read(daemon->signals, &received, sizeof received) != sizeof received)
        return;

    const char *name = sigabbrev_np((int)received.ssi_signo);

    if (received.ssi_signo == SIGHUP) {
        log_info(NULL, "reloading on SIGHUP");
        reloader_ask(&daemon->reloader);
    } else if (daemon->stop_deadline) {
        log_warning(NULL, "SIG%s while stopping: no longer waiting for the peers", name);
        host_quit();
    } else {
        log_info(NULL, "stopping on SIG%s", name);
        service_manager_announce_stop();
        daemon->stop_deadline = host_now() + CONFIRMATION_WAIT_MS;
        restarter_stop();
        if (daemon->gateway)
            gateway_begin_shutdown(daemon->gateway);
        else
            pair_stop(&daemon->pair);
        timer_start(&daemon->confirmation_check, 0, await_confirmations, daemon);
    }
}

static void on_media_events(void *media)
{
    media_engine_dispatch(media);
}

static void on_media_tick(void *owner)
{
    struct daemon *daemon = owner;

    media_engine_tick(daemon->media, descriptors_suffice());
    timer_start(&daemon->media_tick, MEDIA_TICK_MS, on_media_tick, daemon);
}

static void on_store_events(void *store)
{
    store_dispatch(store);
}

static void on_spool_event(void *gateway)
{
    gateway_check_spool(gateway);
}

/* Before any thread starts, so that all of them leave these signals to the descriptor. */
static int open_signals(struct daemon *daemon)
{
    sigset_t signals;

    sigemptyset(&signals);
    sigaddset(&signals, SIGHUP);
    sigaddset(&signals, SIGINT);
    sigaddset(&signals, SIGTERM);
    sigprocmask(SIG_BLOCK, &signals, NULL);
    daemon->signals = signalfd(-1, &signals, SFD_NONBLOCK | SFD_CLOEXEC);
    return daemon->signals < 0 ? errno : 0;
}

static bool started(const char *part, int error)
{
    if (error)
        log_error(NULL, "cannot start %s: %s", part, strerror(error));
    return !error;
}

static void direct_log(struct log_output output)
{
    int error = log_set_output(output);

    if (error)
        log_warning(NULL, "cannot reach journald: %s; logging to stderr", strerror(error));
}

static bool start_process(struct daemon *daemon)
{
    const struct gateway_config *settings = &daemon->config->gateway;

    log_set_level(settings->log_level);
    direct_log(settings->log_output);
    if (!started("signal handling", open_signals(daemon)) || !started("the log", log_start()))
        return false;
    daemon->state_lock = state_directory_lock(settings->state_dir);
    if (daemon->state_lock < 0)
        return false;
    descriptors_raise_limit(daemon->config);
    database_tune_library();
    return started("the event loop", host_start(settings->dns_servers, settings->dns_server_count));
}

static bool start_recording(struct daemon *daemon)
{
    const struct recording_config *settings = &daemon->reloader.config->recording;

    daemon->site = (struct site){&daemon->config->gateway,
                                 shelf_new(settings->metadata_lifetime_ms, METADATA_CAPACITY)};
    return started("recording", daemon->site.shelf ? 0 : ENOMEM) &&
           (settings->most_recorders == 0 ||
            started("the spool", spool_start(&daemon->spool, settings->spool_folder,
                                             settings->spool_quota_bytes)));
}

static bool start_http(struct daemon *daemon)
{
    struct address address = daemon->config->gateway.http;
    int error = address.port ? site_serve(&daemon->http, &daemon->site) : 0;

    if (error)
        log_error(NULL, "http: cannot listen on %s: %s", address_text(address).text,
                  strerror(error));
    return !error;
}

static bool start_monitoring(struct daemon *daemon)
{
    const char *agentx = daemon->config->snmp.agentx;

    return started("the monitor",
                   monitor_start(&daemon->monitor, daemon->gateway, daemon->config)) &&
           (!agentx || started("SNMP", subagent_start(agentx)));
}

/* What a standby has too. */
static bool start_threads(struct daemon *daemon)
{
    const struct media_config *media = &daemon->config->media;

    if (!started("the media relay", media_engine_start(&daemon->media, media->first_port,
                                                       media->last_port, media->threads)) ||
        !started("the store", store_start(&daemon->store, daemon->config->gateway.state_dir)))
        return false;
    daemon->reloader.store = daemon->store;
    return started("the watchdog", service_manager_start(daemon->media));
}

static bool start_service(struct daemon *daemon)
{
    struct config *config = daemon->reloader.config;

    if (!start_recording(daemon))
        return false;

    struct gateway_parts parts = {daemon->media, daemon->store, daemon->site.shelf, daemon->spool,
                                  daemon->journal};

    if (gateway_start(&daemon->gateway, config, &parts) != 0 || !start_monitoring(daemon) ||
        !start_http(daemon))
        return false;
    daemon->reloader.gateway = daemon->gateway;
    service_manager_set_gateway(daemon->gateway);
    if (daemon->control)
        control_set_gateway(daemon->control, daemon->gateway);
    if (daemon->spool)
        host_watch_start(&daemon->spool_watch, spool_event_fd(daemon->spool), HOST_READABLE,
                         on_spool_event, daemon->gateway);
    return true;
}

static void end(struct daemon *daemon, enum ending ending)
{
    if (daemon->ending != ENDS_BY_STEPPING_DOWN)
        daemon->ending = ending;
    host_quit();
}

static void on_turn(void *owner, struct journal *journal)
{
    struct daemon *daemon = owner;

    daemon->journal = journal;
    if (!journal || !start_service(daemon))
        end(daemon, ENDS_BY_FAILING);
}

static void on_ousted(void *daemon)
{
    end(daemon, ENDS_BY_STEPPING_DOWN);
}

static void on_restart_checked(void *daemon)
{
    end(daemon, ENDS_BY_RESTARTING);
}

static bool serve_or_stand_by(struct daemon *daemon)
{
    const struct config *config = daemon->config;

    if (!config->journal.redis.port)
        return started("the journal", journal_open(&daemon->journal, config->gateway.state_dir)) &&
               start_service(daemon);
    daemon->pair = (struct pair){&daemon->reloader.config, on_turn, on_ousted, daemon};
    return started("the pair", pair_start(&daemon->pair, daemon->state_lock)) &&
           daemon->ending != ENDS_BY_FAILING;
}

static bool start_control(struct daemon *daemon)
{
    const char *socket_path = daemon->config->gateway.control_socket;

    steering_commands_add(&daemon->reloader);
    restarter_start(daemon->config, daemon->reloader.path, on_restart_checked, daemon);
    events_start();

    int error = control_open(&daemon->control, socket_path, daemon->gateway);

    if (error)
        log_error(NULL, "cannot open the control socket %s: %s", socket_path, strerror(error));
    return !error;
}

static void run_loop(struct daemon *daemon)
{
    host_watch_start(&daemon->signal_watch, daemon->signals, HOST_READABLE, on_signal, daemon);
    host_watch_start(&daemon->media_watch, media_engine_event_fd(daemon->media), HOST_READABLE,
                     on_media_events, daemon->media);
    on_media_tick(daemon);
    host_watch_start(&daemon->store_watch, store_event_fd(daemon->store), HOST_READABLE,
                     on_store_events, daemon->store);
    store_set_retention(daemon->store, daemon->config->gateway.retention_days);
    store_alarms_start(&daemon->store_alarms, daemon->store);
    if (daemon->gateway)
        log_info(NULL, "railgate %s has started: peers=%zu routes=%zu", RAILGATE_VERSION,
                 gateway_status(daemon->gateway).peers, daemon->config->route_count);
    else
        log_info(NULL, "railgate %s has started as the standby", RAILGATE_VERSION);
    host_run();
    timer_stop(&daemon->confirmation_check);
    host_watch_stop(&daemon->store_watch);
    timer_stop(&daemon->media_tick);
    host_watch_stop(&daemon->media_watch);
    host_watch_stop(&daemon->signal_watch);
}

static void stop_spool(struct daemon *daemon, unsigned patience_ms)
{
    if (!spool_stop(daemon->spool, patience_ms))
        log_error(NULL, "the disk is too slow: the spool lacks the end of some recordings");
}

/* Undoes as much as was started. */
static void stop(struct daemon *daemon)
{
    host_watch_stop(&daemon->spool_watch);
    control_close(daemon->control);
    events_stop();
    restarter_stop();
    http_server_stop(daemon->http);
    subagent_stop(); /* first, since the alarms that are cleared below have not been mended */
    store_alarms_stop(&daemon->store_alarms);
    pair_stop(&daemon->pair);
    reloader_stop(&daemon->reloader);
    service_manager_stop();
    monitor_stop(daemon->monitor);
    gateway_free(daemon->gateway);
    journal_close(daemon->journal);
    shelf_free(daemon->site.shelf);
    stop_spool(daemon, SPOOL_WAIT_MS);
    store_stop(daemon->store);
    media_engine_stop(daemon->media);
    host_stop();
    if (daemon->state_lock >= 0)
        close(daemon->state_lock);
    if (daemon->signals >= 0)
        close(daemon->signals);
}

/* The relay goes on until the last moment. */
static void hand_over_calls(struct daemon *daemon)
{
    log_info(NULL, "restarting as %s", program_path());
    subagent_stop();
    if (daemon->gateway)
        gateway_suspend(daemon->gateway);
    journal_close(daemon->journal);
    stop_spool(daemon, SPOOL_WAIT_AT_RESTART_MS);
    store_stop(daemon->store);
}

/* The other machine stores a record for each ended call that it finds in the journal, so those that
 * are stored here must leave it. If it has claimed the journal meanwhile, Redis refuses the write.
 */
static void step_down(struct daemon *daemon)
{
    if (daemon->gateway)
        gateway_suspend(daemon->gateway);
    if (store_stop(daemon->store) && daemon->gateway)
        gateway_note_records_stored(daemon->gateway);
    if (journal_is_deposed(daemon->journal))
        journal_abandon(daemon->journal);
    else
        journal_close(daemon->journal);
    journal_file_discard(daemon->config->gateway.state_dir);
    stop_spool(daemon, SPOOL_WAIT_AT_RESTART_MS);
}

/* The gateway is never freed, since that would end its calls. To the peers this is a crash. */
_Noreturn static void leave_in_silence(struct daemon *daemon)
{
    control_close(daemon->control);
    if (daemon->ending == ENDS_BY_RESTARTING) {
        hand_over_calls(daemon);
    } else if (daemon->ending == ENDS_BY_STEPPING_DOWN) {
        step_down(daemon);
    } else {
        journal_abandon(daemon->journal);
        store_stop(daemon->store);
    }
    log_stop();
    if (daemon->ending == ENDS_BY_FAILING)
        _exit(EXIT_FAILURE);
    if (daemon->stop_deadline)
        _exit(EXIT_SUCCESS);

    int error = program_execute(daemon->reloader.path);

    log_error(NULL, "cannot run %s: %s", program_path(), strerror(error));
    _exit(EXIT_FAILURE);
}

bool daemon_run(struct config *config, const char *path)
{
    struct daemon daemon = {
        .config = config,
        .reloader = {.path = path, .config = mem_ref(config)},
        .signals = -1,
        .state_lock = -1,
        .media_tick.standing = true,
        .confirmation_check.standing = true,
    };
    bool ready = start_process(&daemon) && start_threads(&daemon) && serve_or_stand_by(&daemon) &&
                 start_control(&daemon);

    if (ready)
        run_loop(&daemon);
    else
        daemon.ending = ENDS_BY_FAILING;
    /* Calls that were resumed stay in the journal for the next try. */
    if (daemon.ending == ENDS_BY_FAILING
            ? daemon.gateway && gateway_status(daemon.gateway).calls > 0
            : daemon.ending != ENDS_BY_STOPPING)
        leave_in_silence(&daemon);
    stop(&daemon);
    if (daemon.ending == ENDS_BY_STOPPING)
        log_info(NULL, "stopped");
    log_stop();
    return daemon.ending == ENDS_BY_STOPPING;
}
