#include "host/resolver.h"

#include <ares.h>
#include <errno.h>
#include <limits.h>
#include <stdlib.h>

#include "base/log.h"
#include "base/text.h"

enum {
    FIRST_TIMEOUT_MS = 1000, /* c-ares doubles it for each round of the servers */
    ROUNDS = 2,
    SERVER_LIST_SIZE = 256,
};

struct socket_watch {
    ev_io io;
    struct socket_watch *next;
};

static struct ev_loop *loop;
static char server_list[SERVER_LIST_SIZE]; /* empty for the system's */

/* Open only while there are queries, so that a changed resolv.conf needs no restart. */
static ares_channel channel;
static size_t queries_under_way;
static struct socket_watch *watches;
static ev_timer retry_timer;

static void close_channel(void)
{
    ev_timer_stop(loop, &retry_timer);
    if (channel)
        ares_destroy(channel);
    channel = NULL;
}

/* Follows every call into c-ares. */
static void await_next_step(void)
{
    struct timeval longest = {.tv_sec = 1};
    struct timeval shorter;

    if (queries_under_way == 0) {
        close_channel();
        return;
    }

    const struct timeval *wait = ares_timeout(channel, &longest, &shorter);

    ev_timer_stop(loop, &retry_timer);
    ev_timer_set(&retry_timer, (double)wait->tv_sec + (double)wait->tv_usec / 1e6, 0);
    ev_timer_start(loop, &retry_timer);
}

static void on_retry_due(struct ev_loop *woken_loop, ev_timer *timer, int events)
{
    (void)woken_loop, (void)timer, (void)events;
    ares_process_fd(channel, ARES_SOCKET_BAD, ARES_SOCKET_BAD);
    await_next_step();
}

static void on_socket_ready(struct ev_loop *woken_loop, ev_io *io, int events)
{
    (void)woken_loop;
    ares_process_fd(channel, events & EV_READ ? io->fd : ARES_SOCKET_BAD,
                    events & EV_WRITE ? io->fd : ARES_SOCKET_BAD);
    await_next_step();
}

static void forget_socket(ares_socket_t descriptor)
{
    for (struct socket_watch **link = &watches; *link; link = &(*link)->next) {
        struct socket_watch *watch = *link;

        if (watch->io.fd == descriptor) {
            *link = watch->next;
            ev_io_stop(loop, &watch->io);
            free(watch);
            return;
        }
    }
}

static void on_socket_state(void *unused, ares_socket_t descriptor, int reads, int writes)
{
    int events = (reads ? EV_READ : 0) | (writes ? EV_WRITE : 0);

    (void)unused;
    forget_socket(descriptor);

    /* Without memory the socket goes unwatched, and its queries time out. */
    struct socket_watch *watch = events ? calloc(1, sizeof *watch) : NULL;

    if (!watch)
        return;
    ev_io_init(&watch->io, on_socket_ready, descriptor, events);
    ev_io_start(loop, &watch->io);
    watch->next = watches;
    watches = watch;
}

static int open_channel(void)
{
    static char hosts_file_then_dns[] = "fb";
    struct ares_options options = {
        .timeout = FIRST_TIMEOUT_MS,
        .tries = ROUNDS,
        .lookups = hosts_file_then_dns,
        .sock_state_cb = on_socket_state,
    };
    int given = ARES_OPT_TIMEOUTMS | ARES_OPT_TRIES | ARES_OPT_LOOKUPS | ARES_OPT_SOCK_STATE_CB;

    /* The system's search domains belong with the system's servers. */
    if (server_list[0])
        given |= ARES_OPT_DOMAINS;

    int status = ares_init_options(&channel, &options, given);

    if (status == ARES_SUCCESS && server_list[0])
        status = ares_set_servers_ports_csv(channel, server_list);
    if (status != ARES_SUCCESS)
        close_channel();
    return status;
}

static int lesser(int a, int b)
{
    return a < b ? a : b;
}

static void take_addresses(struct resolver_query *query, const struct ares_addrinfo *answer)
{
    int ttl = INT_MAX;

    for (const struct ares_addrinfo_cname *alias = answer->cnames; alias; alias = alias->next)
        ttl = lesser(ttl, alias->ttl);
    for (const struct ares_addrinfo_node *node = answer->nodes;
         node && query->ip_count < RESOLVER_MAX_IPS; node = node->ai_next) {
        if (node->ai_family != AF_INET)
            continue;
        query->ips[query->ip_count++] = address_from_socket((const void *)node->ai_addr).ip;
        ttl = lesser(ttl, node->ai_ttl);
    }
    /* RFC 2181 8: a TTL with its top bit set counts as 0. */
    query->ttl_seconds = query->ip_count > 0 && ttl > 0 ? (unsigned)ttl : 0;
}

static void on_answer(void *owner, int status, int timeouts, struct ares_addrinfo *answer)
{
    struct resolver_query *query = owner;

    (void)timeouts;
    if (status == ARES_SUCCESS)
        take_addresses(query, answer);
    else
        log_debug(NULL, "look-up of %s: %s", query->name, ares_strerror(status));
    if (answer)
        ares_freeaddrinfo(answer);
    queries_under_way--;
    query->done(query);
}

void resolver_ask(struct resolver_query *query)
{
    static const struct ares_addrinfo_hints hints = {
        .ai_family = AF_INET,
        .ai_flags = ARES_AI_NOSORT | ARES_AI_ENVHOSTS,
    };
    int status = channel ? ARES_SUCCESS : open_channel();

    query->ip_count = 0;
    query->ttl_seconds = 0;
    queries_under_way++;
    if (status == ARES_SUCCESS)
        ares_getaddrinfo(channel, query->name, NULL, &hints, on_answer, query);
    else
        on_answer(query, status, 0, NULL);
    await_next_step();
}

int resolver_start(struct ev_loop *thread_loop, const struct address *servers, size_t server_count)
{
    struct text list = text_in(server_list, sizeof server_list);

    for (size_t i = 0; i < server_count; i++)
        text_format(&list, "%s%s", i > 0 ? "," : "", address_text(servers[i]).text);
    if (list.overflowed)
        return E2BIG;
    if (ares_library_init(ARES_LIB_INIT_ALL) != ARES_SUCCESS)
        return ENOMEM;
    loop = thread_loop;
    ev_init(&retry_timer, on_retry_due);
    return 0;
}

void resolver_stop(void)
{
    if (!loop)
        return;
    close_channel();
    ares_library_cleanup();
    loop = NULL;
}
