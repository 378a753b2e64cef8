/* The signalling thread's side of a link. */
#include "driver.h"
#include "engine.h"
#include "plug.h"
#include "socket_option.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <sys/timerfd.h>
#include <unistd.h>

enum {
    SOCKET_BUFFER = 1 << 20 /* a second of packets, if net.core.rmem_max allows it */
};

struct e1_link {
    struct media_engine *engine;
    struct media_thread *thread;
    const struct e1_handlers *handlers; /* NULL once closed; the rest lives until NEWS_RELEASED */
    void *owner;
    struct e1_link *next_closing;
    struct e1_state state;
    struct plug *plugs[E1_TIMESLOTS];
    struct driver driver;
};

static void free_link(struct e1_link *link)
{
    if (link->driver.socket >= 0)
        close(link->driver.socket);
    if (link->driver.timer >= 0)
        close(link->driver.timer);
    free(link);
}

static void deliver_state(struct e1_link *link, struct e1_state state)
{
    if (!link->handlers || (state.reception == link->state.reception &&
                            state.remote_packet_loss == link->state.remote_packet_loss &&
                            state.remote_defect == link->state.remote_defect))
        return;
    link->state = state;
    link->handlers->state_changed(link->owner, &state);
}

static void deliver_frames(struct e1_link *link)
{
    struct ring *frames = &link->driver.wire.d_channel.incoming;

    for (const struct ring_entry *frame; link->handlers && (frame = ring_oldest(frames));) {
        link->handlers->frame_received(link->owner, frame->data, frame->length);
        ring_drop(frames);
    }
}

static void forget(struct e1_link *link)
{
    struct e1_link **place = &link->engine->closing_links;

    while (*place != link)
        place = &(*place)->next_closing;
    *place = link->next_closing;
    free_link(link);
}

/* Frames come after the news that the link is up, and before the news that it is down. */
static void take_news(struct media_engine *engine, struct outbox *outbox)
{
    struct e1_link *link =
        (struct e1_link *)((char *)outbox - offsetof(struct e1_link, driver.outbox));

    (void)engine;
    if (outbox_take_news(outbox) & NEWS_RELEASED) {
        forget(link);
        return;
    }

    struct e1_state state = driver_state(&link->driver);

    if (state.reception == E1_UP)
        deliver_state(link, state);
    deliver_frames(link);
    deliver_state(link, state);
}

/* The socket of a link that is closed, but not yet released, is taken over. */
static int bind_socket(int *descriptor, const struct media_engine *engine, struct address local)
{
    struct sockaddr_in address = address_to_socket(local);

    for (const struct e1_link *each = engine->closing_links; each; each = each->next_closing) {
        if (address_equal(each->driver.wire.settings.local, local)) {
            *descriptor = fcntl(each->driver.socket, F_DUPFD_CLOEXEC, 0);
            return *descriptor < 0 ? errno : 0;
        }
    }
    *descriptor = socket(AF_INET, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (*descriptor < 0 || bind(*descriptor, (struct sockaddr *)&address, sizeof address) < 0)
        return errno;
    return 0;
}

static int open_descriptors(struct driver *driver, const struct media_engine *engine,
                            const struct e1_settings *settings)
{
    driver->socket = -1;
    driver->timer = timerfd_create(CLOCK_MONOTONIC, TFD_NONBLOCK | TFD_CLOEXEC);
    if (driver->timer < 0)
        return errno;

    int error = bind_socket(&driver->socket, engine, settings->local);

    if (error)
        return error;
    /* RFC 5086 4.2: the packets are never fragmented. */
    if (!set_option(driver->socket, IPPROTO_IP, IP_MTU_DISCOVER, IP_PMTUDISC_DO) ||
        !set_option(driver->socket, IPPROTO_IP, IP_TOS, settings->dscp << 2) ||
        !set_option(driver->socket, SOL_SOCKET, SO_RCVBUF, SOCKET_BUFFER))
        return errno;
    return 0;
}

int e1_link_open(struct e1_link **link, struct media_engine *engine,
                 const struct e1_settings *settings, const struct e1_handlers *handlers,
                 void *owner)
{
    if (!pseudowire_settings_are_valid(settings))
        return EINVAL;

    struct e1_link *opened = calloc(1, sizeof *opened);

    if (!opened)
        return ENOMEM;
    opened->engine = engine;
    opened->thread = engine_least_busy_thread(engine);
    opened->handlers = handlers;
    opened->owner = owner;
    opened->driver.outbox.take_news = take_news;

    int error = open_descriptors(&opened->driver, engine, settings);

    if (!error)
        error = driver_start(&opened->driver, &opened->thread->worker, &engine->desk, settings);
    if (error) {
        free_link(opened);
        return error;
    }
    opened->thread->sessions++;
    *link = opened;
    return 0;
}

void e1_link_close(struct e1_link *link)
{
    if (!link)
        return;
    for (unsigned timeslot = 0; timeslot < E1_TIMESLOTS; timeslot++) {
        if (link->plugs[timeslot])
            plug_pull(link->plugs[timeslot]);
    }
    link->handlers = NULL;
    link->thread->sessions--;
    link->next_closing = link->engine->closing_links;
    link->engine->closing_links = link;
    driver_close(&link->driver);
}

int e1_link_send(struct e1_link *link, const uint8_t *frame, size_t length)
{
    if (length == 0 || length > E1_MAX_FRAME)
        return EMSGSIZE;
    return ring_put(&link->driver.wire.d_channel.outgoing, frame, length) ? 0 : ENOBUFS;
}

int e1_link_set_dscp(struct e1_link *link, uint8_t dscp)
{
    return set_option(link->driver.socket, IPPROTO_IP, IP_TOS, dscp << 2) ? 0 : errno;
}

struct e1_state e1_link_state(const struct e1_link *link)
{
    return link->state;
}

void e1_link_statistics(const struct e1_link *link, struct e1_statistics *statistics)
{
    *statistics = tally_read(&link->driver.wire.tally);
}

static bool is_b_channel(const struct e1_settings *settings, unsigned timeslot)
{
    return timeslot < E1_TIMESLOTS && (settings->timeslots & E1_TIMESLOT(timeslot)) &&
           timeslot != settings->d_channel;
}

int plug_in(struct plug *plug, struct e1_link *link, unsigned timeslot)
{
    struct circuit *circuit;

    if (!is_b_channel(&link->driver.wire.settings, timeslot))
        return EINVAL;
    if (link->plugs[timeslot] == plug)
        return 0;

    int error = circuit_open(&circuit, &link->driver.wire.tally);

    if (error)
        return error;
    plug_pull(plug);
    if (link->plugs[timeslot])
        plug_pull(link->plugs[timeslot]);
    plug->link = link;
    plug->timeslot = timeslot;
    link->plugs[timeslot] = plug;
    task_connect(plug->task, circuit);
    driver_connect(&link->driver, timeslot, circuit);
    return 0;
}

void plug_pull(struct plug *plug)
{
    struct e1_link *link = plug->link;

    if (!link)
        return;
    driver_connect(&link->driver, plug->timeslot, NULL);
    task_connect(plug->task, NULL);
    link->plugs[plug->timeslot] = NULL;
    plug->link = NULL;
}
