#include "ports.h"

#include "array.h"

#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

/* More datagrams than a socket's buffer holds, yet an end to the work under a flood. */
enum {
    MAX_FLUSHED = 1024
};

enum {
    MAX_SYSTEM_CHOICES = 64,
    UNKNOWN_DSCP = UINT8_MAX,
};

struct port {
    uint16_t number;
    struct socket_pair *sockets;
    bool is_free;
    bool has_spare; /* then that is all its sockets */
    struct port *next_free;
    struct port *previous_free;
};

static void put_last(struct port_range *range, struct port *port)
{
    port->is_free = true;
    port->next_free = NULL;
    port->previous_free = range->newest_free;
    *(range->newest_free ? &range->newest_free->next_free : &range->oldest_free) = port;
    range->newest_free = port;
    range->free_count++;
}

static void take_out(struct port_range *range, struct port *port)
{
    port->is_free = false;
    *(port->previous_free ? &port->previous_free->next_free : &range->oldest_free) =
        port->next_free;
    *(port->next_free ? &port->next_free->previous_free : &range->newest_free) =
        port->previous_free;
    range->free_count--;
}

static unsigned even_from(uint16_t port)
{
    return port + port % 2U;
}

static unsigned pairs_within(uint16_t first_port, uint16_t last_port)
{
    return even_from(first_port) < last_port ? (last_port - even_from(first_port) + 1) / 2 : 0;
}

int port_range_open(struct port_range *range, uint16_t first_port, uint16_t last_port)
{
    unsigned capacity = pairs_within(first_port, last_port);

    *range = (struct port_range){0};
    spares_start(&range->spares);
    if (first_port == 0 || capacity == 0)
        return EINVAL;
    range->ports = calloc(capacity, sizeof *range->ports);
    if (!range->ports)
        return ENOMEM;
    range->capacity = capacity;
    for (unsigned i = 0; i < capacity; i++) {
        range->ports[i].number = (uint16_t)(even_from(first_port) + 2 * i);
        put_last(range, &range->ports[i]);
    }
    return 0;
}

void socket_pair_close(struct socket_pair *sockets)
{
    for (size_t i = 0; i < LENGTH_OF(sockets->descriptors); i++) {
        if (sockets->descriptors[i] >= 0)
            close(sockets->descriptors[i]);
        sockets->descriptors[i] = -1;
    }
}

static void let_go(struct socket_pair *sockets)
{
    struct socket_pair **place = &sockets->port->sockets;

    if (--sockets->holders > 0)
        return;
    while (*place != sockets)
        place = &(*place)->next;
    *place = sockets->next;
    socket_pair_close(sockets);
    free(sockets);
}

void port_range_release(struct port_range *range, struct socket_pair *sockets)
{
    struct port *port = sockets->port;
    bool is_last = sockets->holders == 1 && port->sockets == sockets && !sockets->next;

    if (is_last && port->is_free && spares_add(&range->spares, &sockets->spare, sockets->local.ip))
        port->has_spare = true;
    else
        let_go(sockets);
}

static struct socket_pair *sockets_of(struct spare *spare)
{
    return (struct socket_pair *)((char *)spare - offsetof(struct socket_pair, spare));
}

static void drop_spare(struct port_range *range, struct socket_pair *sockets)
{
    spares_remove(&range->spares, &sockets->spare);
    sockets->port->has_spare = false;
    let_go(sockets);
}

static void drop_oldest_spares(struct port_range *range, unsigned most)
{
    for (unsigned i = 0; i < most && spares_oldest(&range->spares); i++)
        drop_spare(range, sockets_of(spares_oldest(&range->spares)));
}

void port_range_tick(struct port_range *range, bool may_keep_spares)
{
    spares_tick(&range->spares, may_keep_spares);
    drop_oldest_spares(range, spares_to_close(&range->spares));
}

void port_range_close(struct port_range *range)
{
    drop_oldest_spares(range, range->spares.count);
    free(range->ports);
    *range = (struct port_range){0};
}

static struct socket_pair *hold_sockets(struct port *port, uint32_t local_ip)
{
    struct socket_pair *sockets = port->sockets;

    while (sockets && sockets->local.ip != local_ip)
        sockets = sockets->next;
    if (!sockets) {
        sockets = malloc(sizeof *sockets);
        if (!sockets)
            return NULL;
        *sockets = (struct socket_pair){
            .descriptors = {-1, -1},
            .local = {local_ip, port->number},
            .port = port,
            .next = port->sockets,
        };
        port->sockets = sockets;
    }
    sockets->holders++;
    return sockets;
}

static int bind_socket(int *descriptor, struct address local)
{
    struct sockaddr_in address = address_to_socket(local);

    *descriptor = socket(AF_INET, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (*descriptor < 0 || bind(*descriptor, (struct sockaddr *)&address, sizeof address) < 0)
        return errno;
    return 0;
}

static void flush_socket(int descriptor)
{
    char ignored;

    for (int i = 0; i < MAX_FLUSHED; i++) {
        if (recv(descriptor, &ignored, sizeof ignored, 0) < 0)
            return;
    }
}

static void flush_sockets(const struct socket_pair *sockets)
{
    struct pollfd both[] = {{sockets->descriptors[0], POLLIN}, {sockets->descriptors[1], POLLIN}};

    if (poll(both, LENGTH_OF(both), 0) == 0)
        return;
    for (size_t i = 0; i < LENGTH_OF(both); i++)
        flush_socket(both[i].fd);
}

int socket_pair_mark(struct socket_pair *sockets, uint8_t dscp)
{
    int service = dscp << 2;

    sockets->dscp = UNKNOWN_DSCP;
    for (size_t i = 0; i < LENGTH_OF(sockets->descriptors); i++) {
        if (setsockopt(sockets->descriptors[i], IPPROTO_IP, IP_TOS, &service, sizeof service) < 0)
            return errno;
    }
    sockets->dscp = dscp;
    return 0;
}

static int prepare_sockets(struct socket_pair *sockets, uint8_t dscp)
{
    bool were_open = sockets->descriptors[0] >= 0 && sockets->descriptors[1] >= 0;

    if (sockets->descriptors[0] >= 0 || sockets->descriptors[1] >= 0)
        flush_sockets(sockets);
    for (size_t i = 0; i < LENGTH_OF(sockets->descriptors); i++) {
        int *descriptor = &sockets->descriptors[i];
        struct address local = {sockets->local.ip, sockets->local.port + i};
        int error = *descriptor < 0 ? bind_socket(descriptor, local) : 0;

        if (error)
            return error;
    }
    return were_open && sockets->dscp == dscp ? 0 : socket_pair_mark(sockets, dscp);
}

static int take_port(struct port_range *range, struct port *port, struct socket_pair **sockets,
                     uint32_t local_ip, uint8_t dscp)
{
    struct socket_pair *spare = port->has_spare ? port->sockets : NULL;
    struct socket_pair *held = hold_sockets(port, local_ip);

    if (!held)
        return ENOMEM;
    if (spare)
        drop_spare(range, spare);

    int error = prepare_sockets(held, dscp);

    if ((error == EMFILE || error == ENFILE) && spares_oldest(&range->spares)) {
        drop_oldest_spares(range, SPARES_MOST_CLOSED);
        error = prepare_sockets(held, dscp);
    }
    if (error) {
        let_go(held);
        return error;
    }
    take_out(range, port);
    *sockets = held;
    return 0;
}

int port_range_take(struct port_range *range, struct socket_pair **sockets, uint32_t local_ip,
                    uint8_t dscp)
{
    struct spare *spare = spares_seek(&range->spares, local_ip);

    if (spare)
        return take_port(range, sockets_of(spare)->port, sockets, local_ip, dscp);
    for (unsigned untried = range->free_count; untried > 0; untried--) {
        struct port *port = range->oldest_free;
        int error = take_port(range, port, sockets, local_ip, dscp);

        if (error != EADDRINUSE)
            return error;
        take_out(range, port);
        put_last(range, port);
    }
    return EADDRINUSE;
}

int port_range_take_at(struct port_range *range, struct socket_pair **sockets, struct address local,
                       uint8_t dscp)
{
    unsigned first = range->ports[0].number;

    if (local.port < first || local.port % 2 != 0 || (local.port - first) / 2 >= range->capacity)
        return ERANGE;

    struct port *port = &range->ports[(local.port - first) / 2];

    return port->is_free ? take_port(range, port, sockets, local.ip, dscp) : EADDRINUSE;
}

void port_range_give_back(struct port_range *range, const struct socket_pair *sockets)
{
    put_last(range, sockets->port);
}

/* Binds whichever half of a pair the system offers. */
static int bind_system_choice(struct socket_pair *sockets, const struct media_player_ports *ports)
{
    struct sockaddr_in bound = {0};
    socklen_t size = sizeof bound;
    int *descriptor = &sockets->descriptors[0];
    int error = bind_socket(descriptor, (struct address){sockets->local.ip, 0});

    if (error)
        return error;
    if (getsockname(*descriptor, (struct sockaddr *)&bound, &size) < 0)
        return errno;
    sockets->local.port = address_from_socket(&bound).port;
    if (sockets->local.port % 2 != 0) {
        sockets->local.port--;
        sockets->descriptors[1] = *descriptor;
        *descriptor = -1;
    }
    if (sockets->local.port + 1 >= ports->first_reserved &&
        sockets->local.port <= ports->last_reserved)
        return EADDRINUSE;
    return 0;
}

int socket_pair_open(struct socket_pair *sockets, const struct media_player_ports *ports,
                     uint32_t seed)
{
    bool has_range = ports->first_port != 0;
    unsigned choices =
        has_range ? pairs_within(ports->first_port, ports->last_port) : MAX_SYSTEM_CHOICES;
    int error = EADDRINUSE;

    *sockets = (struct socket_pair){.descriptors = {-1, -1}, .local.ip = ports->local_ip};
    for (unsigned i = 0; i < choices && error == EADDRINUSE; i++) {
        sockets->local.port = even_from(ports->first_port) + 2 * ((seed % choices + i) % choices);
        error = has_range ? 0 : bind_system_choice(sockets, ports);
        if (!error)
            error = prepare_sockets(sockets, ports->dscp);
        if (error)
            socket_pair_close(sockets);
    }
    return error;
}
