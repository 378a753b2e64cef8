#include "ctl/client.h"

#include <errno.h>
#include <pwd.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/time.h>
#include <unistd.h>

#include "config/config.h"
#include "ops/json.h"
#include "ops/socket_path.h"
#include "ops/usage.h"

struct connection {
    int descriptor;
    int error; /* the errno value that ended the exchange, or 0 */
};

static int open_connection(struct connection *connection, const char *path, unsigned seconds)
{
    struct timeval timeout = {.tv_sec = seconds};
    int descriptor = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);

    connection->descriptor = descriptor;
    /* The timeout for sending also bounds connect(). */
    if (descriptor < 0 ||
        setsockopt(descriptor, SOL_SOCKET, SO_SNDTIMEO, &timeout, sizeof timeout) != 0 ||
        setsockopt(descriptor, SOL_SOCKET, SO_RCVTIMEO, &timeout, sizeof timeout) != 0)
        return errno;
    return socket_path_connect(descriptor, path);
}

static int send_bytes(const char *bytes, size_t length, void *context)
{
    const struct connection *connection = context;

    return send(connection->descriptor, bytes, length, MSG_NOSIGNAL) == (ssize_t)length ? 0 : -1;
}

static size_t receive_bytes(void *buffer, size_t capacity, void *context)
{
    struct connection *connection = context;
    ssize_t received = 0;

    do
        received = recv(connection->descriptor, buffer, capacity, 0);
    while (received < 0 && errno == EINTR);
    if (received >= 0)
        return (size_t)received;
    connection->error = errno;
    return 0;
}

static json_t *exchange(struct connection *connection, const json_t *request)
{
    /* A daemon that turns us away closes early, but its reason is still there to be read. */
    if (json_dump_callback(request, send_bytes, connection, JSON_COMPACT) == 0)
        send_bytes("\n", 1, connection);
    return json_load_callback(receive_bytes, connection, JSON_DISABLE_EOF_CHECK, NULL);
}

static void explain_silence(const char *path, int error, unsigned timeout_seconds)
{
    if (error == ENOENT || error == ECONNREFUSED)
        complain("railgate is not running: nothing listens at %s (if it does run, state_dir may "
                 "have been changed since it started)",
                 path);
    else if (error == EACCES)
        complain("no permission to open %s: run as root or in railgate's group", path);
    else if (error == EAGAIN)
        complain("railgate did not answer within %u s at %s", timeout_seconds, path);
    else if (error)
        complain("cannot reach railgate at %s: %s", path, strerror(error));
    else
        complain("the reply from %s is incomplete or not railgate's", path);
}

static int ask(const char *socket_path, const json_t *request, unsigned timeout_seconds,
               bool may_be_away, json_t **result)
{
    struct connection connection = {0};

    connection.error = open_connection(&connection, socket_path, timeout_seconds);

    json_t *reply = connection.error ? NULL : exchange(&connection, request);
    const char *refusal = json_string_value(json_object_get(reply, "error"));
    int status = EXIT_SUCCESS;

    *result = NULL;
    if (refusal) {
        complain("%s", refusal);
        status = EXIT_FAILURE;
    } else if (json_object_get(reply, "result")) {
        *result = json_incref(json_object_get(reply, "result"));
    } else {
        if (!may_be_away)
            explain_silence(socket_path, connection.error, timeout_seconds);
        status = EXIT_UNREACHABLE;
    }
    json_decref(reply);
    if (connection.descriptor >= 0)
        close(connection.descriptor);
    return status;
}

/* For the daemon's log. Behind sudo, the person is of more use than root. */
static const char *user_name(void)
{
    const char *behind_sudo = getuid() == 0 ? getenv("SUDO_USER") : NULL;
    const struct passwd *user = behind_sudo ? NULL : getpwuid(getuid());

    return user ? user->pw_name : behind_sudo;
}

static json_t *request_for(const char *command, const char *const *words, size_t word_count)
{
    json_t *arguments = json_array();

    for (size_t i = 0; i < word_count; i++)
        array_append(&arguments, view_text(words[i]));
    return json_pack("{s:s, s:o, s:o}", "command", command, "arguments", arguments, "user",
                     view_text(user_name()));
}

static int send_request(const struct invocation *invocation, json_t *request, bool may_be_away,
                        json_t **result)
{
    /* Found once, since some commands ask many times. */
    static char *socket_path;

    if (!socket_path)
        socket_path = config_find_control_socket(invocation->config_path, stderr);

    int status = EXIT_FAILURE;

    if (!request)
        status = out_of_memory();
    else if (socket_path)
        status = ask(socket_path, request, invocation->timeout_seconds, may_be_away, result);
    json_decref(request);
    return status;
}

int client_request(const struct invocation *invocation, const char *command,
                   const char *const *arguments, size_t argument_count, json_t **result)
{
    return send_request(invocation, request_for(command, arguments, argument_count), false, result);
}

int client_try(const struct invocation *invocation, const char *command, json_t **result)
{
    return send_request(invocation, request_for(command, NULL, 0), true, result);
}

int client_ask(const struct invocation *invocation, json_t **result)
{
    return client_request(invocation, invocation->command->name, invocation->arguments,
                          invocation->argument_count, result);
}
