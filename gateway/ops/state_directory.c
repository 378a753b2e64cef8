#include "ops/state_directory.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/log.h"
#include "base/text.h"

enum {
    DIRECTORY_MODE = 0750,
    LOCK_FILE_MODE = 0600,
};

/* Makes each missing directory above the file at the absolute `path`. */
static int make_parents(char *path)
{
    int error = 0;

    for (char *slash = strchr(path + 1, '/'); slash && !error; slash = strchr(slash + 1, '/')) {
        *slash = '\0';
        if (mkdir(path, DIRECTORY_MODE) == 0)
            error = chmod(path, DIRECTORY_MODE) == 0 ? 0 : errno; /* whatever the umask */
        else if (errno != EEXIST)
            error = errno;
        *slash = '/';
    }
    return error;
}

/* The file is never removed: two daemons could then each lock a file of that name. */
static int open_lock_file(const char *directory, int *lock_file)
{
    TEXT_ON_STACK(path, PATH_MAX);

    text_format(&path, "%s/railgate.lock", directory);

    int error = path.overflowed ? ENAMETOOLONG : make_parents(path.start);

    if (error)
        return error;
    *lock_file = open(path.start, O_RDWR | O_CREAT | O_NOFOLLOW | O_CLOEXEC, LOCK_FILE_MODE);
    return *lock_file < 0 ? errno : 0;
}

static void log_holder(const char *path, int lock_file)
{
    char holder[16] = "";

    if (read(lock_file, holder, sizeof holder - 1) > 0)
        log_error(NULL, "another railgate (process %ld) is using state_dir %s",
                  strtol(holder, NULL, 10), path);
    else
        log_error(NULL, "another railgate is using state_dir %s", path);
}

int state_directory_lock(const char *path)
{
    int lock_file = -1;
    int error = open_lock_file(path, &lock_file);

    if (!error && flock(lock_file, LOCK_EX | LOCK_NB) != 0)
        error = errno;
    if (!error) {
        /* The number only serves that message, so a full disk must not stop us. */
        if (ftruncate(lock_file, 0) == 0)
            dprintf(lock_file, "%d\n", getpid());
        return lock_file;
    }

    if (error == EWOULDBLOCK)
        log_holder(path, lock_file);
    else
        log_error(NULL, "cannot use state_dir %s: %s", path, strerror(error));
    if (lock_file >= 0)
        close(lock_file);
    return -1;
}
