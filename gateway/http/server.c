#include "http/server.h"

#include <errno.h>
#include <microhttpd.h>
#include <netinet/in.h>
#include <poll.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <time.h>
#include <unistd.h>

#include "base/array.h"
#include "base/clocks.h"
#include "base/counters.h"

enum {
    CONNECTIONS_OF_ONE_CLIENT = HTTP_MAX_CONNECTIONS / 4,
    CONNECTION_MEMORY = 16384,
    CONNECTION_SECONDS = 10,
    SWEEP_MS = 1000,
};

/* libmicrohttpd limits only the silence on a connection, which a byte now and then would defeat. */
struct visit {
    bool is_open;
    int socket;
    time_t deadline;
};

struct http_server {
    struct http_site site;
    struct MHD_Daemon *daemon;
    int stop_event;
    pthread_t thread;
    struct visit visits[HTTP_MAX_CONNECTIONS];
};

static enum MHD_Result on_accept(void *owner, const struct sockaddr *source, socklen_t length)
{
    const struct http_site *site = &((struct http_server *)owner)->site;
    struct sockaddr_in client = {0};

    memcpy(&client, source, length < sizeof client ? length : sizeof client);
    if (site->admits(site->context, ntohl(client.sin_addr.s_addr)))
        return MHD_YES;
    count(COUNT_HTTP_STRANGERS);
    return MHD_NO;
}

static void on_connection(void *owner, struct MHD_Connection *connection, void **context,
                          enum MHD_ConnectionNotificationCode change)
{
    struct http_server *server = owner;

    if (change == MHD_CONNECTION_NOTIFY_CLOSED) {
        if (*context)
            ((struct visit *)*context)->is_open = false;
        return;
    }

    int socket = MHD_get_connection_info(connection, MHD_CONNECTION_INFO_CONNECTION_FD)->connect_fd;

    for (size_t i = 0; i < LENGTH_OF(server->visits); i++) {
        if (!server->visits[i].is_open) {
            server->visits[i] =
                (struct visit){true, socket, monotonic_ms() / 1000 + CONNECTION_SECONDS};
            *context = &server->visits[i];
            return;
        }
    }
}

static void end_long_visits(const struct http_server *server)
{
    time_t now = monotonic_ms() / 1000;

    for (size_t i = 0; i < LENGTH_OF(server->visits); i++) {
        if (server->visits[i].is_open && now >= server->visits[i].deadline)
            shutdown(server->visits[i].socket, SHUT_RDWR);
    }
}

/* Takes over `body`, which may be NULL. */
static enum MHD_Result respond(struct MHD_Connection *connection, unsigned status, const char *type,
                               char *body)
{
    const char *const headers[][2] = {
        {MHD_HTTP_HEADER_CONTENT_TYPE, type},
        {MHD_HTTP_HEADER_ALLOW, "GET, HEAD"},
        {MHD_HTTP_HEADER_CACHE_CONTROL, "no-store"},
        {MHD_HTTP_HEADER_CONNECTION, "close"},
    };
    struct MHD_Response *response =
        MHD_create_response_from_buffer(body ? strlen(body) : 0, body, MHD_RESPMEM_MUST_FREE);
    enum MHD_Result result = MHD_YES;

    if (!response) {
        free(body);
        return MHD_NO;
    }
    for (size_t i = 0; i < LENGTH_OF(headers) && result == MHD_YES; i++)
        result = MHD_add_response_header(response, headers[i][0], headers[i][1]);
    if (result == MHD_YES)
        result = MHD_queue_response(connection, status, response);
    MHD_destroy_response(response);
    return result;
}

static enum MHD_Result refuse(struct MHD_Connection *connection, unsigned status)
{
    return respond(connection, status, "text/plain", strdup(MHD_get_reason_phrase_for(status)));
}

static bool leads_to(const struct http_route *route, const char *path)
{
    size_t length = strlen(route->path);

    return strncmp(path, route->path, length) == 0 &&
           (route->path[length - 1] == '/' || path[length] == '\0');
}

/* NOLINTBEGIN(readability-non-const-parameter,readability-function-size): the library's form. */
static enum MHD_Result on_request(void *owner, struct MHD_Connection *connection, const char *path,
                                  const char *method, const char *version, const char *upload,
                                  size_t *upload_size, void **context)
/* NOLINTEND(readability-non-const-parameter,readability-function-size) */
{
    const struct http_site *site = &((struct http_server *)owner)->site;
    const struct http_route *route = site->routes;
    char *body = NULL;

    (void)version, (void)upload, (void)upload_size, (void)context;
    count(COUNT_HTTP_REQUESTS);
    if (strcmp(method, MHD_HTTP_METHOD_GET) != 0 && strcmp(method, MHD_HTTP_METHOD_HEAD) != 0)
        return refuse(connection, MHD_HTTP_METHOD_NOT_ALLOWED);
    while (route->path && !leads_to(route, path))
        route++;

    int error = route->path ? route->get(site->context, path + strlen(route->path), &body) : ENOENT;

    if (error)
        return refuse(connection,
                      error == ENOENT ? MHD_HTTP_NOT_FOUND : MHD_HTTP_SERVICE_UNAVAILABLE);
    return respond(connection, MHD_HTTP_OK, route->content_type, body);
}

static void *serve(void *argument)
{
    struct http_server *server = argument;
    struct pollfd watched[] = {
        {server->stop_event, POLLIN},
        {MHD_get_daemon_info(server->daemon, MHD_DAEMON_INFO_EPOLL_FD)->epoll_fd, POLLIN},
    };

    while (!watched[0].revents) {
        MHD_UNSIGNED_LONG_LONG wait_ms;

        if (MHD_get_timeout(server->daemon, &wait_ms) != MHD_YES || wait_ms > SWEEP_MS)
            wait_ms = SWEEP_MS;
        poll(watched, LENGTH_OF(watched), (int)wait_ms);
        end_long_visits(server);
        MHD_run(server->daemon);
    }
    return NULL;
}

/* The library would do this too, but not tell why it failed. */
static int open_listener(struct address address, int *listener)
{
    struct sockaddr_in local = {AF_INET, htons(address.port), {htonl(address.ip)}};
    int on = 1;

    *listener = socket(AF_INET, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (*listener < 0)
        return errno;
    if (setsockopt(*listener, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on) == 0 &&
        bind(*listener, (struct sockaddr *)&local, sizeof local) == 0 &&
        listen(*listener, HTTP_MAX_CONNECTIONS) == 0)
        return 0;

    int error = errno;

    close(*listener);
    return error;
}

static int start_daemon(struct http_server *server)
{
    int listener;
    int error = open_listener(server->site.address, &listener);

    if (error)
        return error;
    /* clang-format off */
    server->daemon = MHD_start_daemon(MHD_USE_EPOLL, 0, on_accept, server, on_request, server,
        MHD_OPTION_LISTEN_SOCKET, listener,
        MHD_OPTION_CONNECTION_LIMIT, (unsigned)HTTP_MAX_CONNECTIONS,
        MHD_OPTION_PER_IP_CONNECTION_LIMIT, (unsigned)CONNECTIONS_OF_ONE_CLIENT,
        MHD_OPTION_CONNECTION_MEMORY_LIMIT, (size_t)CONNECTION_MEMORY,
        MHD_OPTION_NOTIFY_CONNECTION, on_connection, server,
        MHD_OPTION_END);
    /* clang-format on */
    return server->daemon ? 0 : ENOMEM;
}

static void free_server(struct http_server *server)
{
    if (server->daemon)
        MHD_stop_daemon(server->daemon);
    if (server->stop_event >= 0)
        close(server->stop_event);
    free(server);
}

int http_server_start(struct http_server **started, const struct http_site *site)
{
    struct http_server *server = calloc(1, sizeof *server);

    if (!server)
        return ENOMEM;
    server->site = *site;
    server->stop_event = eventfd(0, EFD_CLOEXEC);

    int error = server->stop_event < 0 ? errno : start_daemon(server);

    if (!error)
        error = pthread_create(&server->thread, NULL, serve, server);
    if (error)
        free_server(server);
    else
        *started = server;
    return error;
}

void http_server_stop(struct http_server *server)
{
    if (!server)
        return;
    eventfd_write(server->stop_event, 1);
    pthread_join(server->thread, NULL);
    free_server(server);
}
