#include "gateway.h"

#include <errno.h>
#include <string.h>

#include "base/host.h"
#include "call/switchboard.h"
#include "sip/stack.h"

enum {
    /* A slow name server must not keep the other peers' service from being called ready. */
    LONGEST_WAIT_FOR_NAMES_MS = 2000,
};

struct gateway {
    struct config *config;
    struct switchboard board;
    struct sip_stack *sip;
    struct store *store;
    uint64_t started;
};

static void destroy(void *data)
{
    struct gateway *gateway = data;

    switchboard_stop(&gateway->board);
    mem_deref(gateway->sip);
    mem_deref(gateway->board.peers);
    mem_deref(gateway->config);
}

static int add_peers(struct gateway *gateway)
{
    const struct config *config = gateway->config;

    gateway->board.peers = mem_zalloc(config->peer_count * sizeof(struct peer *), NULL);
    gateway->sip = sip_stack_new(&gateway->board);
    if (!gateway->board.peers || !gateway->sip) {
        log_error(NULL, "no memory for the peers");
        return ENOMEM;
    }
    for (size_t i = 0; i < config->peer_count; i++) {
        const struct peer_config *peer = &config->peers[i];
        int error = sip_stack_add_peer(gateway->sip, peer, &gateway->board.peers[i]);

        if (error) {
            log_error(NULL, "peer %s: cannot listen on %s: %s", peer->name,
                      address_text(peer->listen).text, strerror(error));
            return error;
        }
    }
    return 0;
}

int gateway_start(struct gateway **started, struct config *config, struct media_engine *media,
                  struct store *store)
{
    struct gateway *gateway = mem_zalloc(sizeof *gateway, destroy);

    if (!gateway) {
        log_error(NULL, "no memory for the gateway");
        return ENOMEM;
    }
    gateway->config = mem_ref(config);
    gateway->store = store;
    gateway->started = host_now();
    gateway->board.config = config;
    gateway->board.media = media;
    gateway->board.call_pool.capacity = config->gateway.max_calls;
    gateway->board.port_pool.capacity = media_engine_capacity(media);
    gateway_set_maintenance(gateway, config->gateway.maintenance);

    int error = add_peers(gateway);

    *started = error ? mem_deref(gateway) : gateway;
    return error;
}

void gateway_begin_shutdown(struct gateway *gateway)
{
    switchboard_stop(&gateway->board);
}

bool gateway_is_quiet(const struct gateway *gateway)
{
    return sip_stack_is_quiet(gateway->sip);
}

void gateway_free(struct gateway *gateway)
{
    mem_deref(gateway);
}

void gateway_set_maintenance(struct gateway *gateway, bool on)
{
    if (gateway->board.service != SERVICE_STOPPING)
        gateway->board.service = on ? SERVICE_MAINTENANCE : SERVICE_NORMAL;
}

static void count_if_up(const struct peer_view *peer, void *context)
{
    size_t *up = context;

    *up += strcmp(peer->state, "up") == 0;
}

struct gateway_status gateway_status(const struct gateway *gateway)
{
    const struct switchboard *board = &gateway->board;
    struct gateway_status status = {
        .maintenance = board->service == SERVICE_MAINTENANCE,
        .uptime_ms = host_now() - gateway->started,
        .peers = gateway->config->peer_count,
        .calls = list_count(&board->calls),
        .dialogs = gateway->sip->dialog_count,
        .transactions = gateway->sip->transaction_count,
        .ports = media_engine_ports_in_use(board->media),
        .timers = timers_running(),
    };

    status.ready =
        board->service != SERVICE_STOPPING &&
        (status.uptime_ms >= LONGEST_WAIT_FOR_NAMES_MS || sip_stack_knows_its_peers(gateway->sip));
    gateway_visit_peers(gateway, count_if_up, &status.peers_up);
    return status;
}

void gateway_visit_peers(const struct gateway *gateway,
                         void (*visit)(const struct peer_view *peer, void *context), void *context)
{
    for (size_t i = 0; i < gateway->config->peer_count; i++) {
        const struct peer *peer = gateway->board.peers[i];
        struct peer_view view = {.config = peer->config, .calls = peer->lines.used};

        peer->ops->describe(peer, &view);
        visit(&view, context);
    }
}

void gateway_visit_calls(const struct gateway *gateway,
                         void (*visit)(const struct call_view *call, void *context), void *context)
{
    switchboard_visit(&gateway->board, visit, context);
}
