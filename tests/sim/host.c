/* base/host.h and the log, on the world's clock and a network that loses, repeats and reorders. */
#include "base/host.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "audit.h"
#include "base/log.h"
#include "conformance.h"
#include "machine.h"
#include "phone.h"
#include "tally.h"

#define WALL_CLOCK_AT_START INT64_C(1800000000000)

enum {
    /* Less than T4, which RFC 3261 takes as the longest that a message stays in the network. */
    LONGEST_DELAY_MS = 4 * SECOND,
};

struct host_socket {
    host_datagram_handler *handler; /* NULL while closed */
    void *owner;
};

struct datagram {
    uint32_t peer_ip;
    const struct wire *from_gateway;
    const char *to_gateway;
    uint64_t *taken_at;
};

bool gateway_is_dead;

static struct host_socket sockets[NEIGHBOURS];
static host_deferred_handler *deferred;
static void *deferred_owner;

uint64_t host_now(void)
{
    return world.now;
}

int64_t host_wall_clock(void)
{
    return WALL_CLOCK_AT_START + (int64_t)world.now + world.wall_clock_offset;
}

const char *host_clock_name(void)
{
    return "the only boot";
}

void host_random(void *bytes, size_t length)
{
    static uint64_t state;

    if (!state)
        state = ~world.seed;
    for (size_t i = 0; i < length; i++)
        ((uint8_t *)bytes)[i] = (uint8_t)dice_next(&state);
}

void host_defer(host_deferred_handler *handler, void *owner)
{
    deferred = handler;
    deferred_owner = owner;
}

/* Work takes no time here, so signalling is never behind. */
static void run_deferred(void)
{
    while (deferred) {
        host_deferred_handler *handler = deferred;

        deferred = NULL;
        handler(deferred_owner);
    }
}

void log_line(enum log_rate rate, enum log_level level, const char *call_id, const char *format,
              ...)
{
    char line[512];
    va_list arguments;

    (void)rate;
    (void)level;
    if (!world.traced || gateway_is_dead)
        return;
    va_start(arguments, format);
    vsnprintf(line, sizeof line, format, arguments);
    va_end(arguments);
    say("log %s %s", call_id ? call_id : "", line);
}

static struct host_socket *socket_facing(uint32_t ip)
{
    return &sockets[site_neighbour_at(ip) - site.neighbours];
}

int host_socket_open(struct host_socket **socket, struct address local, uint8_t dscp,
                     host_datagram_handler *handler, void *owner)
{
    (void)dscp;
    *socket = socket_facing(local.ip);
    if ((*socket)->handler)
        breach("leak", "the socket %s is still open", address_text(local).text);
    **socket = (struct host_socket){handler, owner};
    return 0;
}

void host_socket_close(struct host_socket *socket)
{
    socket->handler = NULL;
}

static void show(const char *what, const struct datagram *datagram)
{
    if (world.traced)
        say("%s %s %s %s\n%s", what, datagram->to_gateway ? "from" : "to",
            site_neighbour_at(datagram->peer_ip)->name, ip_text(datagram->peer_ip).text,
            datagram->from_gateway ? datagram->from_gateway->text : datagram->to_gateway);
}

static void arrive(void *owner)
{
    const struct datagram *datagram = owner;
    const struct host_socket *socket = socket_facing(datagram->peer_ip);
    uint64_t failures = outcome->tallies[TALLY_FAILED_ALLOCATIONS];

    if (datagram->from_gateway) {
        phone_receive(datagram->peer_ip, datagram->from_gateway);
        return;
    }
    show(socket->handler ? "received" : "unheard", datagram);
    if (!socket->handler)
        return;
    audit_delivery(site_neighbour_at(datagram->peer_ip), datagram->to_gateway);
    socket->handler(socket->owner, (struct address){datagram->peer_ip, SIGNALLING_PORT},
                    datagram->to_gateway, strlen(datagram->to_gateway));
    run_deferred();
    if (datagram->taken_at && !*datagram->taken_at &&
        failures == outcome->tallies[TALLY_FAILED_ALLOCATIONS])
        *datagram->taken_at = world.now;
}

static unsigned delay(void)
{
    if (!chance(world.weather.lateness))
        return 10;
    tally(TALLY_LATE);
    return between(11, chance(300) ? LONGEST_DELAY_MS : 100);
}

static void carry(struct datagram sent)
{
    if (world.now < site_neighbour_at(sent.peer_ip)->cut_until || chance(world.weather.loss)) {
        tally(TALLY_LOST);
        show("lost", &sent);
        return;
    }

    struct datagram *datagram = keep(sizeof *datagram);

    *datagram = sent;
    if (sent.from_gateway)
        show("sent", datagram);
    after(delay(), arrive, datagram);
    if (chance(world.weather.duplication)) {
        tally(TALLY_DUPLICATED);
        after(delay(), arrive, datagram);
    }
}

void network_send(uint32_t from_ip, const char *text, uint64_t *taken_at)
{
    carry((struct datagram){from_ip, .to_gateway = text, .taken_at = taken_at});
}

int host_socket_send(struct host_socket *socket, struct address destination, const char *data,
                     size_t length)
{
    if (gateway_is_dead)
        return 0;

    const struct wire *message = wire_read(data, length);

    if (socket != socket_facing(destination.ip) || destination.port != SIGNALLING_PORT)
        breach("conformance", "sent to %s from the wrong socket, or to the wrong port:\n%s",
               address_text(destination).text, message->text);
    tally(TALLY_SENT);
    world.wire_digest = digest(world.wire_digest + world.now + destination.ip, message->text);
    conformance_check(destination.ip, message);
    carry((struct datagram){destination.ip, message});
    phone_overhear(message);
    return 0;
}

void host_tls_free(struct host_tls *tls)
{
    (void)tls;
}

void host_lookup_cancel(struct host_lookup *lookup)
{
    (void)lookup;
}
