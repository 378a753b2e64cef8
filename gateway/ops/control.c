#include "ops/control.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/timer.h"
#include "host/loop.h"
#include "ops/commands.h"
#include "ops/socket_path.h"

enum {
    SOCKET_MODE = 0660,
    ACCEPT_PAUSE_MS = 100,
};

struct client {
    struct control *control; /* NULL while this place is free */
    int descriptor;
    struct host_watch watch;
    struct timer patience;
    char request[CONTROL_MAX_REQUEST];
    size_t request_length;
    char *reply;
    size_t reply_length;
    size_t reply_sent;
};

struct control {
    const char *path; /* NULL until the socket is ours */
    struct gateway *gateway;
    int descriptor;
    struct host_watch watch;
    struct timer accept_pause;
    struct client clients[CONTROL_MAX_CLIENTS];
};

static void drop_client(void *owner)
{
    struct client *client = owner;

    host_watch_stop(&client->watch);
    timer_stop(&client->patience);
    close(client->descriptor);
    free(client->reply);
    *client = (struct client){0};
}

/* A first, short write always fits the socket's buffer; if it fails, the client has gone. */
static void send_error(int descriptor, const char *message)
{
    char *reply = commands_error_reply(message);

    if (reply)
        send(descriptor, reply, strlen(reply), MSG_NOSIGNAL);
    free(reply);
}

static void refuse(struct client *client, const char *message)
{
    send_error(client->descriptor, message);
    drop_client(client);
}

static void on_writable(void *owner)
{
    struct client *client = owner;
    ssize_t sent = send(client->descriptor, client->reply + client->reply_sent,
                        client->reply_length - client->reply_sent, MSG_NOSIGNAL);

    if (sent < 0 && errno == EAGAIN)
        return;
    if (sent > 0)
        client->reply_sent += (size_t)sent;
    if (sent <= 0 || client->reply_sent == client->reply_length)
        drop_client(client);
    else
        timer_start(&client->patience, CONTROL_PATIENCE_MS, drop_client, client);
}

static void answer(struct client *client, size_t request_length)
{
    struct ucred peer = {.uid = (uid_t)-1};

    getsockopt(client->descriptor, SOL_SOCKET, SO_PEERCRED, &peer, &(socklen_t){sizeof peer});
    client->reply =
        commands_reply(client->control->gateway, peer.uid, client->request, request_length);
    if (!client->reply) {
        refuse(client, strerror(ENOMEM));
        return;
    }
    client->reply_length = strlen(client->reply);
    timer_start(&client->patience, CONTROL_PATIENCE_MS, drop_client, client);
    host_watch_start(&client->watch, client->descriptor, HOST_WRITABLE, on_writable, client);
}

static void on_readable(void *owner)
{
    struct client *client = owner;
    ssize_t received = recv(client->descriptor, client->request + client->request_length,
                            sizeof client->request - client->request_length, 0);

    if (received < 0) {
        if (errno != EAGAIN)
            drop_client(client);
        return;
    }
    client->request_length += (size_t)received;

    const char *newline = memchr(client->request, '\n', client->request_length);

    if (newline)
        answer(client, (size_t)(newline - client->request));
    else if (received == 0)
        answer(client, client->request_length);
    else if (client->request_length == sizeof client->request)
        refuse(client, "the request is too long");
}

static void on_request_overdue(void *owner)
{
    refuse(owner, "the request did not arrive in time");
}

static void admit(struct control *control, int descriptor)
{
    for (size_t i = 0; i < CONTROL_MAX_CLIENTS; i++) {
        struct client *client = &control->clients[i];

        if (client->control)
            continue;
        client->control = control;
        client->descriptor = descriptor;
        client->patience.standing = true;
        timer_start(&client->patience, CONTROL_PATIENCE_MS, on_request_overdue, client);
        host_watch_start(&client->watch, descriptor, HOST_READABLE, on_readable, client);
        return;
    }
    send_error(descriptor, "too many clients are connected; try again");
    close(descriptor);
}

static void start_accepting(void *owner);

static void on_connection(void *owner)
{
    struct control *control = owner;
    int descriptor = accept4(control->descriptor, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);

    if (descriptor >= 0) {
        admit(control, descriptor);
    } else if (errno != EAGAIN) {
        /* Out of descriptors, the connection stays pending and would wake us without end. */
        host_watch_stop(&control->watch);
        timer_start(&control->accept_pause, ACCEPT_PAUSE_MS, start_accepting, control);
    }
}

static void start_accepting(void *owner)
{
    struct control *control = owner;

    host_watch_start(&control->watch, control->descriptor, HOST_READABLE, on_connection, control);
}

/* Anything but a socket is somebody's file, and stays. */
static int remove_stale_socket(const char *path)
{
    struct stat status;

    if (lstat(path, &status) != 0)
        return errno == ENOENT ? 0 : errno;
    if (!S_ISSOCK(status.st_mode))
        return EEXIST;
    return unlink(path) == 0 ? 0 : errno;
}

static int listen_at(struct control *control, const char *path)
{
    control->descriptor = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (control->descriptor < 0)
        return errno;

    int error = remove_stale_socket(path);

    if (!error)
        error = socket_path_bind(control->descriptor, path);
    if (error)
        return error;
    control->path = path;
    /* In this order, since nobody can connect before listen(). */
    if (chmod(path, SOCKET_MODE) != 0 || listen(control->descriptor, SOMAXCONN) != 0)
        return errno;
    return 0;
}

int control_open(struct control **control, const char *path, struct gateway *gateway)
{
    struct control *opened = calloc(1, sizeof *opened);

    if (!opened)
        return ENOMEM;
    opened->gateway = gateway;
    opened->accept_pause.standing = true;

    int error = listen_at(opened, path);

    if (error) {
        control_close(opened);
        return error;
    }
    start_accepting(opened);
    *control = opened;
    return 0;
}

void control_set_gateway(struct control *control, struct gateway *gateway)
{
    control->gateway = gateway;
}

void control_close(struct control *control)
{
    if (!control)
        return;
    for (size_t i = 0; i < CONTROL_MAX_CLIENTS; i++) {
        if (control->clients[i].control)
            drop_client(&control->clients[i]);
    }
    host_watch_stop(&control->watch);
    timer_stop(&control->accept_pause);
    if (control->path)
        unlink(control->path);
    if (control->descriptor >= 0)
        close(control->descriptor);
    free(control);
}
