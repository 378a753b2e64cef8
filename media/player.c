/* Gives a playback its sockets, and carries orders and events between it and signalling. */
#include "deck.h"
#include "playback.h"

#include "counters.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/socket.h>

enum {
    TURNS_BETWEEN_READS = 50,
    MAX_READS = 128,
};

/* Each round grows with what it names, so that news of an earlier one can be told. */
struct player_orders {
    struct media_player_link link;
    unsigned aim_round;
    unsigned track;
    uint64_t from;
    unsigned play_round;
    bool closed;
};

struct media_player {
    struct job job;
    struct outbox outbox;
    struct desk *desk;
    struct media_tape *tape;
    struct socket_pair sockets;
    media_player_handler *handler;
    void *owner;
    struct player_orders orders; /* signalling writes them under the job's lock */

    /* Written by the media thread, read by signalling. */
    _Atomic uint64_t position;
    atomic_uint position_round;
    atomic_uint finished_round;
    atomic_uint refused_round;

    /* The media thread's alone. */
    struct player_orders in_hand;
    struct player_orders in_force;
    bool is_listed;
    bool is_connected;
    unsigned turns;
    struct media_player *next;
    struct playback playback;
};

static void report(void *owner, enum media_player_event event)
{
    struct media_player *player = owner;

    atomic_store(&player->position, player->playback.position);
    if (event == MEDIA_PLAYER_FINISHED)
        atomic_store(&player->finished_round, player->in_force.play_round);
    outbox_post(&player->outbox, player->desk, NEWS_OF(event));
}

static void note_refusal(struct media_player *player)
{
    unsigned round = player->in_force.aim_round;

    if (atomic_exchange(&player->refused_round, round) != round)
        report(player, MEDIA_PLAYER_REFUSED);
}

/* Only a connected socket hears of ICMP. It tells by failing the next send, so that is repeated. */
static bool send_rtp(struct media_player *player, const uint8_t *data, size_t length)
{
    int descriptor = player->sockets.descriptors[PORT_RTP];
    struct sockaddr_in to = address_to_socket(player->in_force.link.rtp);

    if (!player->is_connected)
        player->is_connected = connect(descriptor, (struct sockaddr *)&to, sizeof to) == 0;
    for (int tries = 0; tries < 2; tries++) {
        if (player->is_connected && send(descriptor, data, length, 0) >= 0) {
            count(COUNT_RTP_RECORDED);
            return true;
        }
        if (errno == EAGAIN || errno == ENOBUFS || errno == ENOMEM)
            return false;
        note_refusal(player);
    }
    count(COUNT_RTP_SEND_ERRORS);
    return true;
}

static bool transmit(void *owner, enum channel_port port, const uint8_t *data, size_t length)
{
    struct media_player *player = owner;
    struct sockaddr_in to = address_to_socket(player->in_force.link.rtcp);

    if (port == PORT_RTP)
        return send_rtp(player, data, length);
    if (sendto(player->sockets.descriptors[port], data, length, 0, (struct sockaddr *)&to,
               sizeof to) < 0)
        count(COUNT_RTP_SEND_ERRORS);
    return true;
}

/* We have no use for what a recorder sends, but a full socket would look like a fault of the host.
 * Returns whether an ICMP refusal was among it. */
static bool discard_input(int descriptor)
{
    char ignored;

    for (int i = 0; i < MAX_READS; i++) {
        if (recv(descriptor, &ignored, sizeof ignored, 0) < 0)
            return errno == ECONNREFUSED;
    }
    return false;
}

void players_run(struct media_tape *tape, uint64_t now)
{
    for (struct media_player *player = tape->players; player; player = player->next) {
        playback_run(&player->playback, now);
        atomic_store(&player->position, player->playback.position);
        if (++player->turns % TURNS_BETWEEN_READS != 0)
            continue;
        discard_input(player->sockets.descriptors[PORT_RTCP]);
        if (discard_input(player->sockets.descriptors[PORT_RTP]))
            note_refusal(player);
    }
}

static void copy_orders(void *owner)
{
    struct media_player *player = owner;

    player->in_hand = player->orders;
}

static void leave_tape(struct media_player *player, uint64_t now)
{
    struct media_player **place = &player->tape->players;

    playback_close(&player->playback, now);
    while (*place != player)
        place = &(*place)->next;
    *place = player->next;
    socket_pair_close(&player->sockets);
    job_add_chore(&player->job);
}

static void carry_out(void *owner)
{
    struct media_player *player = owner;
    const struct player_orders *orders = &player->in_hand;
    struct player_orders former = player->in_force;
    uint64_t now = read_clock(CLOCK_MONOTONIC);

    if (!player->is_listed) {
        player->is_listed = true;
        player->next = player->tape->players;
        player->tape->players = player;
    }
    player->in_force = *orders;
    if (orders->aim_round != former.aim_round) {
        discard_input(player->sockets.descriptors[PORT_RTP]);
        player->is_connected = false;
    }
    playback_set_link(&player->playback, &orders->link, now);
    if (orders->play_round != former.play_round) {
        playback_play(&player->playback, orders->track, orders->from);
        atomic_store(&player->position, player->playback.position);
        atomic_store(&player->position_round, orders->play_round);
    }
    if (orders->closed)
        leave_tape(player, now);
}

static void give_up(void *owner)
{
    struct media_player *player = owner;

    outbox_post(&player->outbox, player->desk, NEWS_RELEASED);
}

static void deliver(struct media_player *player, unsigned news, enum media_player_event event)
{
    if ((news & NEWS_OF(event)) && !player->orders.closed)
        player->handler(player->owner, event);
}

static void take_news(struct media_engine *engine, struct outbox *outbox)
{
    struct media_player *player =
        (struct media_player *)((char *)outbox - offsetof(struct media_player, outbox));
    unsigned news = outbox_take_news(outbox);

    (void)engine;
    if (news & NEWS_RELEASED) {
        free(player);
        return;
    }
    if (atomic_load(&player->refused_round) == player->orders.aim_round)
        deliver(player, news, MEDIA_PLAYER_REFUSED);
    deliver(player, news, MEDIA_PLAYER_OVERRUN);
    if (atomic_load(&player->finished_round) == player->orders.play_round)
        deliver(player, news, MEDIA_PLAYER_FINISHED);
}

int media_player_open(struct media_player **player, struct media_tape *tape,
                      const struct media_player_ports *ports, media_player_handler *handler,
                      void *owner)
{
    static const struct job_handlers job_handlers = {copy_orders, carry_out, give_up};
    static const struct playback_handlers handlers = {transmit, report};
    struct channel_identity identity;
    struct media_player *opened = calloc(1, sizeof *opened);
    int error = opened ? draw_identity(&identity, ports->local_ip) : ENOMEM;

    if (!error)
        error = socket_pair_open(&opened->sockets, ports, identity.random.digit_id);
    if (error) {
        free(opened);
        return error;
    }
    opened->job =
        (struct job){.worker = tape->start.worker, .handlers = &job_handlers, .owner = opened};
    opened->outbox.take_news = take_news;
    opened->desk = &tape->engine->desk;
    opened->tape = tape;
    opened->handler = handler;
    opened->owner = owner;
    playback_start(&opened->playback, &tape->reel, &identity, &handlers, opened,
                   read_clock(CLOCK_MONOTONIC));
    *player = opened;
    return 0;
}

void media_player_close(struct media_player *player)
{
    if (!player)
        return;
    job_lock(&player->job);
    player->orders.closed = true;
    job_queue_and_unlock(&player->job);
}

struct address media_player_address(const struct media_player *player)
{
    return player->sockets.local;
}

void media_player_set_link(struct media_player *player, const struct media_player_link *link)
{
    job_lock(&player->job);
    if (!address_equal(link->rtp, player->orders.link.rtp))
        player->orders.aim_round++;
    player->orders.link = *link;
    job_queue_and_unlock(&player->job);
}

void media_player_play(struct media_player *player, unsigned track, uint64_t from)
{
    job_lock(&player->job);
    player->orders.track = track;
    player->orders.from = from;
    player->orders.play_round++;
    job_queue_and_unlock(&player->job);
}

uint64_t media_player_position(const struct media_player *player)
{
    if (atomic_load(&player->position_round) != player->orders.play_round)
        return player->orders.from;
    return atomic_load(&player->position);
}
