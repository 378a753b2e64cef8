/* Joins the three layers of an E1, and shows them to the call model as a peer. */
#include <errno.h>

#include "base/random.h"
#include "dss1/leg.h"
#include "dss1/trunk.h"
#include "gateway.h"

/* `visit` may end the leg that it is given, and no other. */
static void visit_legs(struct dss1_peer *peer, void (*visit)(struct dss1_leg *leg))
{
    DSS1_FOREACH_LEG (leg, peer)
        visit(leg);
}

static void send_frame(void *owner, const uint8_t *frame, size_t length)
{
    struct dss1_peer *peer = owner;

    /* The data link repeats a frame that finds no room. */
    e1_link_send(peer->e1, frame, length);
}

static void on_established(void *owner)
{
    struct dss1_peer *peer = owner;

    log_info(NULL, "peer %s: the data link is up", peer->base.config->name);
    dss1_alarms_refresh(peer);
    visit_legs(peer, dss1_leg_link_restored);
    dss1_restart_resume(peer);
}

static void on_released(void *owner)
{
    struct dss1_peer *peer = owner;

    dss1_alarms_refresh(peer);
    dss1_restart_suspend(peer);
    visit_legs(peer, dss1_leg_link_lost);
}

static void on_reset(void *owner)
{
    struct dss1_peer *peer = owner;

    log_warning(NULL, "peer %s: the data link was reset", peer->base.config->name);
    visit_legs(peer, dss1_leg_link_reset);
    dss1_restart_resume(peer);
}

static void on_frame(void *owner, const uint8_t *frame, size_t length)
{
    struct dss1_peer *peer = owner;

    q921_receive(peer->data_link, frame, length);
}

static void on_layer1(void *owner, const struct e1_state *state)
{
    struct dss1_peer *peer = owner;

    q921_set_layer1(peer->data_link, state->reception == E1_UP);
    dss1_alarms_refresh(peer);
}

/* An emergency call that lost its channel to a collision or a fault gets a second try, in which it
 * can pre-empt another. */
static bool is_worth_trying(const struct peer *base, const struct attempt *attempt)
{
    const struct dss1_peer *peer = (const struct dss1_peer *)base;
    struct e1_state layer1 = e1_link_state(peer->e1);
    bool is_impaired = layer1.remote_packet_loss || layer1.remote_defect;

    if (!q921_is_established(peer->data_link) ||
        peer->channels.out_of_service == peer->channels.all)
        return false;
    if (attempt->round == ROUND_LIVE)
        return !is_impaired;
    return is_impaired || attempt->priority == MLPP_HIGHEST_PRIORITY;
}

static struct leg *new_leg(struct peer *peer)
{
    struct dss1_leg *leg = dss1_leg_new((struct dss1_peer *)peer);

    return leg ? &leg->base : NULL;
}

static int open_media(struct peer *peer, struct media_endpoint **endpoint,
                      struct media_session *session, media_event_handler *handler, void *owner)
{
    (void)peer;
    return media_endpoint_open_circuit(endpoint, session, handler, owner);
}

static void describe(const struct peer *base, struct peer_view *view)
{
    static const char *const receptions[] = {
        [E1_NO_PACKETS] = "down",
        [E1_CIRCUIT_FAULT] = "fault",
        [E1_UP] = "up",
    };
    const struct dss1_peer *peer = (const struct dss1_peer *)base;
    bool is_up = q921_is_established(peer->data_link);

    view->state = is_up ? "up" : "down";
    view->addresses[0] = (struct address_view){
        .address = base->config->addresses[0].address,
        .state = view->state,
    };
    view->address_count = 1;
    view->e1.layer1 = receptions[e1_link_state(peer->e1).reception];
    view->e1.layer2 = is_up ? "up" : q921_state_name(peer->data_link);
    view->e1.busy_channels = dss1_busy_channels(peer);
    e1_link_statistics(peer->e1, &view->e1.statistics);
}

static void destroy(void *data)
{
    struct dss1_peer *peer = data;

    visit_legs(peer, dss1_stop_waiting);
    visit_legs(peer, dss1_leg_end);
    dss1_restart_suspend(peer);
    dss1_alarms_stop(peer);
    q921_close(peer->data_link);
    e1_link_close(peer->e1);
}

static int open_layer1(struct dss1_peer *peer)
{
    static const struct e1_handlers handlers = {on_frame, on_layer1};
    const struct peer_config *config = peer->base.config;
    struct e1_settings settings = {
        .local = config->listen,
        .remote = config->addresses[0].address,
        .timeslots = config->dss1.timeslots,
        .d_channel = config->dss1.d_channel,
        .packet_ms = config->dss1.packet_time_ms,
        .jitter_buffer_ms = config->dss1.jitter_buffer_ms,
        .rtp_header = config->dss1.rtp_header,
        .follows_clock = !config->dss1.network_side,
        .dscp = peer->board->config->media.dscp,
    };

    return e1_link_open(&peer->e1, peer->board->media, &settings, &handlers, peer);
}

static int open_layer2(struct dss1_peer *peer)
{
    static const struct q921_handlers handlers = {
        .send_frame = send_frame,
        .established = on_established,
        .released = on_released,
        .reset = on_reset,
        .message = dss1_receive,
    };
    const struct peer_config *config = peer->base.config;
    struct q921_settings settings = {
        .name = config->name,
        .network_side = config->dss1.network_side,
        .t200_ms = config->dss1.t200_ms,
        .t203_ms = config->dss1.t203_ms,
    };

    peer->data_link = q921_open(&settings, &handlers, peer);
    return peer->data_link ? 0 : ENOMEM;
}

int dss1_trunk_open(struct peer **opened, struct switchboard *board,
                    const struct peer_config *config)
{
    static const struct peer_ops ops = {
        .is_worth_trying = is_worth_trying,
        .new_leg = new_leg,
        .open_media = open_media,
        .describe = describe,
    };
    static const struct peer_traits traits = {.takes_numbers_only = true, .makes_own_tones = true};
    struct dss1_peer *peer = mem_zalloc(sizeof *peer, destroy);

    if (!peer)
        return ENOMEM;
    peer_init(&peer->base, &ops, &traits, config);
    peer->board = board;
    peer->channels.all = config->dss1.timeslots & ~E1_TIMESLOT(config->dss1.d_channel);
    /* The far end may still have calls from before our start. */
    peer->last_reference = (uint16_t)random_between(0, Q931_MAX_CALL_REFERENCE);
    peer->restart.retry.standing = true;
    dss1_fit_lines(peer);

    int error = open_layer2(peer);

    if (!error)
        error = open_layer1(peer);
    if (error) {
        mem_deref(peer);
        return error;
    }
    dss1_alarms_start(peer);
    *opened = &peer->base;
    return 0;
}

void dss1_trunk_reload(struct peer *trunk)
{
    struct dss1_peer *peer = (struct dss1_peer *)trunk;

    if (e1_link_set_dscp(peer->e1, peer->board->config->media.dscp) != 0)
        log_warning(NULL, "peer %s: cannot change its DSCP", trunk->config->name);
}

void dss1_trunk_add_usage(const struct peer *trunk, struct dss1_usage *usage)
{
    const struct dss1_peer *peer = (const struct dss1_peer *)trunk;

    usage->call_references += list_count(&peer->legs);
    usage->restarts += (size_t)__builtin_popcount(peer->channels.restarting);
    usage->awaits_releases |= !list_isempty(&peer->legs) && q921_is_established(peer->data_link);
}
