#include "ops/socket_path.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "base/text.h"

typedef int socket_action(int descriptor, const struct sockaddr_un *name);

static int bind_to(int descriptor, const struct sockaddr_un *name)
{
    return bind(descriptor, (const struct sockaddr *)name, sizeof *name) == 0 ? 0 : errno;
}

static int connect_to(int descriptor, const struct sockaddr_un *name)
{
    return connect(descriptor, (const struct sockaddr *)name, sizeof *name) == 0 ? 0 : errno;
}

/* An open directory has a short name under /proc, however long its own is. */
static int act_through_directory(socket_action *action, int descriptor, const char *path)
{
    const char *file_name = strrchr(path, '/');
    struct sockaddr_un name = {.sun_family = AF_UNIX};
    struct text short_path = text_in(name.sun_path, sizeof name.sun_path);
    TEXT_ON_STACK(directory_path, PATH_MAX);

    if (!file_name)
        return ENAMETOOLONG;
    text_add_bytes(&directory_path, path, (size_t)(file_name + 1 - path));
    if (directory_path.overflowed)
        return ENAMETOOLONG;

    int directory = open(directory_path.start, O_PATH | O_DIRECTORY | O_CLOEXEC);

    if (directory < 0)
        return errno;
    text_format(&short_path, "/proc/self/fd/%d%s", directory, file_name);

    int error = short_path.overflowed ? ENAMETOOLONG : action(descriptor, &name);

    close(directory);
    return error;
}

static int act(socket_action *action, int descriptor, const char *path)
{
    struct sockaddr_un name = {.sun_family = AF_UNIX};

    if (text_copy(name.sun_path, sizeof name.sun_path, path))
        return action(descriptor, &name);
    return act_through_directory(action, descriptor, path);
}

int socket_path_bind(int descriptor, const char *path)
{
    return act(bind_to, descriptor, path);
}

int socket_path_connect(int descriptor, const char *path)
{
    return act(connect_to, descriptor, path);
}
