#include "gateway.h"

#include <errno.h>
#include <string.h>

#include "base/host.h"
#include "call/explain.h"
#include "confirmation/centre.h"
#include "dss1/trunk.h"
#include "journal/entry.h"
#include "operator_forwarding.h"
#include "record_keeper.h"
#include "recorder/service.h"
#include "reload.h"
#include "sip/peer.h"
#include "trace/trace.h"

enum {
    /* A slow name server must not keep the other peers' service from being called ready. */
    LONGEST_WAIT_FOR_NAMES_MS = 2000,
};

/* Calls, alarms and records point into a configuration for as long as they last, so one that has
 * been replaced is kept until the end. */
struct former_config {
    struct le in_gateway;
    struct config *config;
};

struct gateway {
    struct config *config;
    struct list former_configs;
    struct list forwardings; /* the operator's */
    bool has_new_forwarding; /* one was set since the start */
    struct switchboard board;
    struct sip_stack *sip;
    struct registrar *registrar;
    struct recording_service *recorder;
    struct peer *centre; /* NULL until a route leads to it */
    bool has_spool;
    struct store *store;
    struct record_keeper records;
    uint64_t started;
};

/* NULL unless the peer at this index is an E1 that has been opened. */
static struct peer *trunk_at(const struct gateway *gateway, size_t index)
{
    bool is_trunk = gateway->config->peers[index].profile == PROFILE_DSS1;

    return is_trunk && gateway->board.peers ? gateway->board.peers[index] : NULL;
}

static struct dss1_usage usage_of_trunks(const struct gateway *gateway)
{
    struct dss1_usage usage = {0};

    for (size_t i = 0; i < gateway->config->peer_count; i++) {
        if (trunk_at(gateway, i))
            dss1_trunk_add_usage(trunk_at(gateway, i), &usage);
    }
    return usage;
}

static void destroy(void *data)
{
    struct gateway *gateway = data;

    switchboard_stop(&gateway->board);
    record_keeper_stop(&gateway->records);
    mem_deref(gateway->recorder);
    mem_deref(gateway->registrar);
    mem_deref(gateway->centre);
    for (size_t i = 0; i < gateway->config->peer_count; i++)
        mem_deref(trunk_at(gateway, i));
    mem_deref(gateway->sip);
    trace_stop();
    mem_deref(gateway->board.peers);
    mem_deref(gateway->config);
    list_flush(&gateway->former_configs);
    list_flush(&gateway->forwardings);
}

static int no_memory_for(const char *part)
{
    log_error(NULL, "no memory for %s", part);
    return ENOMEM;
}

static const char *kind_of(const struct peer_config *config)
{
    return config->console || config->recorder ? config_profile_name(config->profile) : "peer";
}

static int open_sip_peer(struct gateway *gateway, const struct peer_config *config,
                         struct peer **peer)
{
    int error = sip_stack_add_peer(gateway->sip, config, peer);

    if (error)
        return error;
    return sip_peer_add_bearer((struct sip_peer *)*peer, gateway->store) ? 0 : ENOMEM;
}

static int open_peer(struct gateway *gateway, const struct peer_config *config, struct peer **peer)
{
    if (config->profile == PROFILE_DSS1)
        return dss1_trunk_open(peer, &gateway->board, config);
    if (config->profile != PROFILE_CONFIRMATION)
        return open_sip_peer(gateway, config, peer);
    if (!gateway->centre)
        gateway->centre = confirmation_centre_new(config, gateway->store);
    *peer = gateway->centre;
    return *peer ? 0 : ENOMEM;
}

static int add_peers(struct gateway *gateway)
{
    const struct config *config = gateway->config;

    gateway->board.peers = mem_zalloc(config->peer_count * sizeof(struct peer *), NULL);
    gateway->sip = sip_stack_new(&gateway->board);
    if (!gateway->board.peers || !gateway->sip)
        return no_memory_for("the peers");
    for (size_t i = 0; i < config->peer_count; i++) {
        const struct peer_config *peer = &config->peers[i];
        int error = open_peer(gateway, peer, &gateway->board.peers[i]);

        if (error) {
            log_error(NULL, "%s %s: cannot listen on %s: %s", kind_of(peer), peer->name,
                      address_text(peer->listen).text, strerror(error));
            return error;
        }
    }
    operator_forwarding_load(&gateway->forwardings, &gateway->board, gateway->store);
    operator_forwarding_apply(&gateway->forwardings, &gateway->board);
    gateway->registrar = registrar_new(gateway->sip, &gateway->board, gateway->store);
    return gateway->registrar ? 0 : no_memory_for("the registrar");
}

static int add_recording(struct gateway *gateway, const struct gateway_parts *parts)
{
    gateway->recorder = recording_service_new(&gateway->board, parts->spool, parts->shelf);
    gateway->board.recorder = gateway->recorder;
    gateway->board.recording_ops = &recording_service_ops;
    return gateway->recorder ? 0 : no_memory_for("recording");
}

static void prepare_srtp(const struct config *config)
{
    for (size_t i = 0; i < config->peer_count; i++) {
        if (config->peers[i].srtp != SECURITY_OFF)
            media_prepare_srtp();
    }
}

static bool take_up_late_pages(void *owner)
{
    struct gateway *gateway = owner;

    if (gateway->board.service == SERVICE_STOPPING)
        return false;
    log_warning(NULL, "taking up the pages that could not be read at the start");
    if (gateway->has_new_forwarding)
        log_warning(NULL, "the journal's forwardings are dropped: some were set here meanwhile");
    else
        operator_forwarding_take_up(&gateway->forwardings, &gateway->board, gateway->store);
    registrar_take_up(gateway->registrar, gateway->board.journal);
    switchboard_resume(&gateway->board);
    entries_write_all();
    return true;
}

int gateway_start(struct gateway **started, struct config *config,
                  const struct gateway_parts *parts)
{
    struct gateway *gateway = mem_zalloc(sizeof *gateway, destroy);

    if (!gateway)
        return no_memory_for("the gateway");
    gateway->config = mem_ref(config);
    gateway->store = parts->store;
    gateway->has_spool = parts->spool != NULL;
    gateway->started = host_now();
    gateway->board.config = config;
    prepare_srtp(config);
    gateway->board.media = parts->media;
    gateway->board.journal = parts->journal;
    gateway->records = (struct record_keeper){parts->store, parts->journal};
    gateway->board.keep_record = record_keeper_take;
    gateway->board.record_keeper = &gateway->records;
    gateway->board.call_pool.capacity = config->gateway.max_calls;
    gateway->board.port_pool.capacity = media_engine_capacity(parts->media);
    gateway_set_maintenance(gateway, config->gateway.maintenance);

    int error = trace_start(&config->trace, config->gateway.dscp);

    if (!error)
        error = add_peers(gateway);
    if (!error)
        error = add_recording(gateway, parts);
    if (!error)
        switchboard_resume(&gateway->board);
    if (!error && parts->journal)
        journal_on_late_pages(parts->journal, take_up_late_pages, gateway);
    *started = error ? mem_deref(gateway) : gateway;
    return error;
}

static struct peer *make_peer(void *owner, const struct peer_config *config, FILE *report)
{
    struct peer *peer = NULL;
    int error = open_peer(owner, config, &peer);

    if (error)
        fprintf(report, "%s %s: cannot listen on %s: %s\n", kind_of(config), config->name,
                address_text(config->listen).text, strerror(error));
    return error ? NULL : peer;
}

static void destroy_former_config(void *data)
{
    struct former_config *former = data;

    mem_deref(former->config);
}

static bool change_config(struct gateway *gateway, struct config *next, FILE *report)
{
    struct switchboard *board = &gateway->board;
    bool had_centre = gateway->centre != NULL;

    if (memcmp(next->text_digest, gateway->config->text_digest, sizeof next->text_digest) == 0) {
        log_info(NULL, "the file has not changed");
        return true;
    }
    if (next->recording.most_recorders > 0 && !gateway->has_spool) {
        fputs("the first route with the key record needs a restart\n", report);
        return false;
    }

    struct former_config *former = mem_zalloc(sizeof *former, destroy_former_config);

    if (!former || !reload_peers(board, gateway->sip, next, make_peer, gateway, report)) {
        if (!had_centre)
            gateway->centre = mem_deref(gateway->centre);
        mem_deref(former);
        return false;
    }
    prepare_srtp(next);
    former->config = gateway->config;
    list_append(&gateway->former_configs, &former->in_gateway, former);
    gateway->config = mem_ref(next);
    board->call_pool.capacity = MAX(next->gateway.max_calls, board->call_pool.used);
    registrar_reload(gateway->registrar, board);
    operator_forwarding_apply(&gateway->forwardings, board);
    for (size_t i = 0; i < next->peer_count; i++) {
        if (trunk_at(gateway, i))
            dss1_trunk_reload(trunk_at(gateway, i));
    }
    return true;
}

bool gateway_reload(struct gateway *gateway, struct config *next, FILE *report)
{
    const struct tls_config *files = &next->tls;
    struct host_tls *tls = gateway->sip->tls;
    struct host_tls *renewed =
        tls ? host_tls_new(files->certificate, files->key, files->authorities) : NULL;

    if (tls && !renewed) {
        fputs("the files of [tls] cannot be used; the log says why\n", report);
        return false;
    }

    bool changed = change_config(gateway, next, report);

    if (changed && renewed)
        host_tls_swap(tls, renewed);
    host_tls_free(renewed);
    return changed;
}

const struct config *gateway_config(const struct gateway *gateway)
{
    return gateway->config;
}

void gateway_begin_shutdown(struct gateway *gateway)
{
    switchboard_stop(&gateway->board);
}

bool gateway_is_quiet(const struct gateway *gateway)
{
    return sip_stack_is_quiet(gateway->sip) && sip_bearers_are_quiet(gateway->sip) &&
           !usage_of_trunks(gateway).awaits_releases &&
           recording_service_count(gateway->recorder) == 0 &&
           !record_keeper_is_waiting(&gateway->records);
}

void gateway_free(struct gateway *gateway)
{
    mem_deref(gateway);
}

void gateway_suspend(struct gateway *gateway)
{
    recording_service_suspend(gateway->recorder);
    entries_write_all();
}

void gateway_note_records_stored(struct gateway *gateway)
{
    record_keeper_note_all_stored(&gateway->records);
}

void gateway_check_spool(struct gateway *gateway)
{
    recording_service_check_spool(gateway->recorder);
}

void gateway_set_maintenance(struct gateway *gateway, bool on)
{
    if (gateway->board.service != SERVICE_STOPPING)
        gateway->board.service = on ? SERVICE_MAINTENANCE : SERVICE_NORMAL;
}

void gateway_release(struct gateway *gateway, const char *call_id)
{
    switchboard_release(&gateway->board, call_id, CAUSE_NORMAL_CLEARING);
}

bool gateway_explain(struct gateway *gateway, const char *from, const struct number *calling,
                     const struct number *called, int priority, struct explanation *explanation)
{
    const struct peer_config *config = config_peer_named(gateway->config, from);

    if (!config || config->recorder || config->profile == PROFILE_CONFIRMATION)
        return false;
    switchboard_explain(&gateway->board, gateway->board.peers[config->index], calling, called,
                        priority, explanation);
    return true;
}

const char *gateway_forward(struct gateway *gateway, struct forwarding_change *change)
{
    const char *fault =
        operator_forwarding_change(&gateway->forwardings, &gateway->board, gateway->store, change);

    gateway->has_new_forwarding = gateway->has_new_forwarding || !fault;
    return fault;
}

static void count_peer(const struct peer_view *peer, void *context)
{
    struct gateway_status *status = context;

    status->peers++;
    status->peers_up += strcmp(peer->state, "up") == 0;
}

struct gateway_status gateway_status(const struct gateway *gateway)
{
    const struct switchboard *board = &gateway->board;
    struct dss1_usage trunks = usage_of_trunks(gateway);
    struct gateway_status status = {
        .maintenance = board->service == SERVICE_MAINTENANCE,
        .uptime_ms = host_now() - gateway->started,
        .call_limit = gateway->config->gateway.max_calls,
        .port_limit = board->port_pool.capacity,
        .calls = board->calls_listed,
        .recordings = recording_service_count(gateway->recorder),
        .dialogs = gateway->sip->dialog_count + trunks.call_references,
        .transactions = gateway->sip->transaction_count + trunks.restarts,
        .ports = media_engine_ports_in_use(board->media),
        .timers = timers_running(),
    };

    status.ready =
        board->service != SERVICE_STOPPING &&
        (status.uptime_ms >= LONGEST_WAIT_FOR_NAMES_MS || sip_stack_knows_its_peers(gateway->sip));
    gateway_visit_peers(gateway, count_peer, &status);
    return status;
}

static struct peer_view view_of(const struct peer *peer)
{
    struct peer_view view = {.config = peer->config, .calls = peer->lines.used};

    peer->ops->describe(peer, &view);
    return view;
}

void gateway_visit_peers(const struct gateway *gateway,
                         void (*visit)(const struct peer_view *peer, void *context), void *context)
{
    for (size_t i = 0; i < gateway->config->peer_count; i++) {
        const struct peer *peer = gateway->board.peers[i];

        if (!config_shows_as_peer(peer->config))
            continue;

        struct peer_view view = view_of(peer);

        visit(&view, context);
    }
}

void gateway_visit_consoles(const struct gateway *gateway,
                            void (*visit)(const struct console_view *console, void *context),
                            void *context)
{
    for (size_t i = 0; i < gateway->config->peer_count; i++) {
        const struct peer *peer = gateway->board.peers[i];

        if (!peer->config->console)
            continue;

        struct console_view view = {
            .peer = view_of(peer),
            .registration = registrar_view(gateway->registrar, peer->config),
            .forwarding = &peer->forwarding,
        };

        visit(&view, context);
    }
}

void gateway_visit_calls(const struct gateway *gateway,
                         void (*visit)(const struct call_view *call, void *context), void *context)
{
    switchboard_visit(&gateway->board, visit, context);
}
