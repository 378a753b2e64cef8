#include "gateway.h"

#include <errno.h>
#include <string.h>

#include "base/host.h"
#include "call/switchboard.h"
#include "confirmation/centre.h"
#include "dss1/trunk.h"
#include "operator_forwarding.h"
#include "recorder/service.h"
#include "sip/stack.h"
#include "trace/trace.h"

enum {
    /* A slow name server must not keep the other peers' service from being called ready. */
    LONGEST_WAIT_FOR_NAMES_MS = 2000,
};

struct gateway {
    struct config *config;
    struct switchboard board;
    struct sip_stack *sip;
    struct registrar *registrar;
    struct recording_service *recorder;
    struct peer *centre; /* NULL unless a route leads to it */
    struct store *store;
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
    mem_deref(gateway->recorder);
    mem_deref(gateway->registrar);
    mem_deref(gateway->centre);
    for (size_t i = 0; i < gateway->config->peer_count; i++)
        mem_deref(trunk_at(gateway, i));
    mem_deref(gateway->sip);
    trace_stop();
    mem_deref(gateway->board.peers);
    mem_deref(gateway->config);
}

static int no_memory_for(const char *part)
{
    log_error(NULL, "no memory for %s", part);
    return ENOMEM;
}

static int add_peer(struct gateway *gateway, const struct peer_config *config)
{
    struct peer **peer = &gateway->board.peers[config->index];

    if (config->profile == PROFILE_CONFIRMATION) {
        *peer = gateway->centre = confirmation_centre_new(config, gateway->store);
        return *peer ? 0 : no_memory_for("the confirmation centre");
    }

    int error = config->profile == PROFILE_DSS1 ? dss1_trunk_open(peer, &gateway->board, config)
                                                : sip_stack_add_peer(gateway->sip, config, peer);

    if (error)
        log_error(NULL, "%s %s: cannot listen on %s: %s",
                  config->console || config->recorder ? config_profile_name(config->profile)
                                                      : "peer",
                  config->name, address_text(config->listen).text, strerror(error));
    return error;
}

static int add_peers(struct gateway *gateway)
{
    const struct config *config = gateway->config;

    gateway->board.peers = mem_zalloc(config->peer_count * sizeof(struct peer *), NULL);
    gateway->sip = sip_stack_new(&gateway->board);
    if (!gateway->board.peers || !gateway->sip)
        return no_memory_for("the peers");
    for (size_t i = 0; i < config->peer_count; i++) {
        int error = add_peer(gateway, &config->peers[i]);

        if (error)
            return error;
    }
    operator_forwarding_restore(&gateway->board, gateway->store);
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

static void keep_record(void *store, const struct call_record *record)
{
    store_save_record(store, record);
}

int gateway_start(struct gateway **started, struct config *config,
                  const struct gateway_parts *parts)
{
    struct gateway *gateway = mem_zalloc(sizeof *gateway, destroy);

    if (!gateway)
        return no_memory_for("the gateway");
    gateway->config = mem_ref(config);
    gateway->store = parts->store;
    gateway->started = host_now();
    gateway->board.config = config;
    gateway->board.media = parts->media;
    gateway->board.keep_record = keep_record;
    gateway->board.record_keeper = parts->store;
    gateway->board.call_pool.capacity = config->gateway.max_calls;
    gateway->board.port_pool.capacity = media_engine_capacity(parts->media);
    gateway_set_maintenance(gateway, config->gateway.maintenance);

    int error = trace_start(&config->trace, config->gateway.dscp);

    if (!error)
        error = add_peers(gateway);
    if (!error)
        error = add_recording(gateway, parts);
    *started = error ? mem_deref(gateway) : gateway;
    return error;
}

void gateway_begin_shutdown(struct gateway *gateway)
{
    switchboard_stop(&gateway->board);
}

bool gateway_is_quiet(const struct gateway *gateway)
{
    return sip_stack_is_quiet(gateway->sip) && !usage_of_trunks(gateway).awaits_releases &&
           recording_service_count(gateway->recorder) == 0;
}

void gateway_free(struct gateway *gateway)
{
    mem_deref(gateway);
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

const char *gateway_forward(struct gateway *gateway, struct forwarding_change *change)
{
    return operator_forwarding_change(&gateway->board, gateway->store, change);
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
        .call_limit = board->call_pool.capacity,
        .port_limit = board->port_pool.capacity,
        .calls = list_count(&board->calls),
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

        if (peer->config->console || peer == gateway->centre)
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
