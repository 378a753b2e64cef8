#include "ops/restarter.h"

#include <errno.h>
#include <limits.h>
#include <pthread.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "base/array.h"
#include "config/config.h"
#include "host/loop.h"
#include "ops/commands.h"
#include "ops/program.h"
#include "ops/views.h"

enum {
    REPORT_SIZE = 32 * 1024,
    REASON_SIZE = 256,
};

enum restart_state {
    NOT_ASKED,
    CHECKING,
    REFUSED,
    PASSED,
    STOPPED
};

/* Static, since a stop leaves a check that is under way for the exit to end. */
static struct {
    char config_path[PATH_MAX];
    struct journal_place place;
    restarter_handler *on_passed;
    void *owner;
    enum restart_state state;

    pthread_t thread;
    int done;
    struct host_watch watch;
    bool has_passed; /* these two are the thread's while it runs */
    char report[REPORT_SIZE];
} restarter;

static bool keeps_journal(struct text *report)
{
    char reason[PATH_MAX + REASON_SIZE] = "";
    FILE *stream = fmemopen(reason, sizeof reason - 1, "w");

    if (!stream) {
        text_format(report, "cannot compare the files: %s\n", strerror(errno));
        return false;
    }

    bool moves = config_moves_journal(&restarter.place, restarter.config_path, stream);

    fclose(stream);
    text_add(report, reason);
    return !moves;
}

static void *check(void *unused)
{
    struct text report = text_in(restarter.report, sizeof restarter.report);

    restarter.has_passed = program_check(restarter.config_path, &report) && keeps_journal(&report);
    eventfd_write(restarter.done, 1);
    return unused;
}

static void on_checked(void *unused)
{
    (void)unused;
    host_watch_stop(&restarter.watch);
    pthread_join(restarter.thread, NULL);
    close(restarter.done);
    restarter.state = restarter.has_passed ? PASSED : REFUSED;
    if (restarter.has_passed) {
        restarter.on_passed(restarter.owner);
        return;
    }
    for (const char *line = restarter.report; *line;) {
        size_t length = strcspn(line, "\n");

        log_error(NULL, "%.*s", (int)length, line);
        line += length + (line[length] == '\n');
    }
    log_error(NULL, "not restarted: nothing has changed");
}

static int start_check(void)
{
    restarter.done = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    if (restarter.done < 0)
        return errno;

    int error = pthread_create(&restarter.thread, NULL, check, NULL);

    if (error) {
        close(restarter.done);
        return error;
    }
    restarter.state = CHECKING;
    host_watch_start(&restarter.watch, restarter.done, HOST_READABLE, on_checked, NULL);
    return 0;
}

static json_t *run_outcome(const struct request *request)
{
    enum restart_state state = restarter.state;

    if (state == STOPPED) {
        text_add(request->error, "railgate is stopping");
        return NULL;
    }
    return json_pack("{s:b, s:b, s:o}", "under_way", state == CHECKING || state == PASSED,
                     "refused", state == REFUSED, "messages",
                     view_lines(state == REFUSED ? restarter.report : NULL));
}

static json_t *run_restart(const struct request *request)
{
    int error = restarter.state == NOT_ASKED || restarter.state == REFUSED ? start_check() : 0;

    if (!error)
        return run_outcome(request);
    text_format(request->error, "cannot restart: %s", strerror(error));
    return NULL;
}

void restarter_start(const struct config *running, const char *config_path,
                     restarter_handler *on_passed, void *owner)
{
    static const struct command commands[] = {
        {"restart", 0, run_restart, .changes = true, .on_standby = true},
        {"restart-outcome", 0, run_outcome, .on_standby = true},
    };
    static struct command_set set = {commands, LENGTH_OF(commands)};

    text_copy(restarter.config_path, sizeof restarter.config_path, config_path);
    restarter.place = config_journal_place(running);
    restarter.on_passed = on_passed;
    restarter.owner = owner;
    commands_add(&set);
}

void restarter_stop(void)
{
    if (restarter.state == CHECKING) {
        host_watch_stop(&restarter.watch);
        pthread_detach(restarter.thread);
    }
    restarter.state = STOPPED;
}
