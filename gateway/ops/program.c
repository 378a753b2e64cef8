#include "ops/program.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <spawn.h>
#include <string.h>
#include <sys/auxv.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/clocks.h"

enum {
    CHECK_PATIENCE_SECONDS = 20,
    CHECK_POLL_MS = 10,
    ROOM_FOR_VERDICT = 1024,
};

/* /proc/self/exe would name the old file, and would not follow a link that has been changed. */
const char *program_path(void)
{
    return (const char *)getauxval(AT_EXECFN); /* NOLINT(performance-no-int-to-ptr) */
}

static int spawn_check(pid_t *child, const char *config_path, int output)
{
    const char *arguments[] = {program_path(), "-c", config_path, "--check", NULL};
    posix_spawn_file_actions_t files;
    posix_spawnattr_t attributes;
    sigset_t none;

    sigemptyset(&none);
    posix_spawnattr_init(&attributes);
    posix_spawnattr_setsigmask(&attributes, &none);
    posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGMASK);
    posix_spawn_file_actions_init(&files);

    int error = posix_spawn_file_actions_adddup2(&files, output, STDOUT_FILENO);

    if (!error)
        error = posix_spawn_file_actions_adddup2(&files, output, STDERR_FILENO);
    if (!error)
        error = posix_spawn_file_actions_addclosefrom_np(&files, STDERR_FILENO + 1);
    if (!error)
        error = posix_spawn(child, arguments[0], &files, &attributes, (char **)arguments, environ);
    posix_spawn_file_actions_destroy(&files);
    posix_spawnattr_destroy(&attributes);
    return error;
}

/* What does not fit is read all the same, or the child would wait. False if there was nothing. */
static bool take_output(int input, struct text *report)
{
    char bytes[ROOM_FOR_VERDICT];
    ssize_t length = read(input, bytes, sizeof bytes);

    if (length > 0 && report->length + sizeof bytes + ROOM_FOR_VERDICT < report->capacity)
        text_add_bytes(report, bytes, (size_t)length);
    return length > 0;
}

/* False if it had to be killed. */
static bool await_child(pid_t child, int input, struct text *report, int *status)
{
    bool has_ended = false;

    for (int64_t deadline = monotonic_ms() + CHECK_PATIENCE_SECONDS * INT64_C(1000);
         monotonic_ms() < deadline;) {
        if (take_output(input, report))
            continue;
        if (has_ended)
            return true;
        has_ended = waitpid(child, status, WNOHANG) != 0;
        if (!has_ended)
            poll(NULL, 0, CHECK_POLL_MS);
    }
    if (!has_ended) {
        kill(child, SIGKILL);
        waitpid(child, status, 0);
    }
    return has_ended;
}

static bool judge(pid_t child, int input, struct text *report)
{
    int status = -1;
    bool has_ended = await_child(child, input, report, &status);

    if (report->length > 0 && report->start[report->length - 1] != '\n')
        text_add(report, "\n");
    if (!has_ended)
        text_format(report, "%s --check did not end within %d s\n", program_path(),
                    CHECK_PATIENCE_SECONDS);
    else if (WIFSIGNALED(status))
        text_format(report, "%s --check ended on signal %d\n", program_path(), WTERMSIG(status));
    else if (status != 0)
        text_format(report, "%s --check ended with status %d\n", program_path(),
                    WEXITSTATUS(status));
    return has_ended && status == 0;
}

bool program_check(const char *config_path, struct text *report)
{
    int ends[2];
    pid_t child = 0;

    if (pipe2(ends, O_CLOEXEC) != 0) {
        text_format(report, "cannot run %s: %s\n", program_path(), strerror(errno));
        return false;
    }
    fcntl(ends[0], F_SETFL, O_NONBLOCK);

    int error = spawn_check(&child, config_path, ends[1]);

    close(ends[1]);
    if (error)
        text_format(report, "cannot run %s: %s\n", program_path(), strerror(error));

    bool has_passed = !error && judge(child, ends[0], report);

    close(ends[0]);
    return has_passed;
}

int program_execute(const char *config_path)
{
    const char *arguments[] = {program_path(), "-c", config_path, NULL};

    /* Ours are marked already, but not every library's. */
    close_range(STDERR_FILENO + 1, ~0U, CLOSE_RANGE_CLOEXEC);
    execv(arguments[0], (char **)arguments);
    return errno;
}
