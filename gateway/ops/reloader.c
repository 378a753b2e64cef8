#include "ops/reloader.h"

#include <re.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "base/counters.h"
#include "ops/descriptors.h"
#include "store/writer.h"

static void *read_file(void *owner)
{
    struct reloader *reloader = owner;

    reloader->loaded = config_load(reloader->path, reloader->report);
    eventfd_write(reloader->done, 1);
    return NULL;
}

static bool put_in_force(struct reloader *reloader, struct config *next)
{
    struct config *running = reloader->config;
    struct gateway *gateway = reloader->gateway;

    if (config_needs_restart(running, next, reloader->path, reloader->report) ||
        (gateway && !gateway_reload(gateway, next, reloader->report)))
        return false;
    /* What the operator has set by command stands, unless the file now says something new. */
    if (next->gateway.log_level != running->gateway.log_level)
        log_set_level(next->gateway.log_level);
    if (gateway && next->gateway.maintenance != running->gateway.maintenance)
        gateway_set_maintenance(gateway, next->gateway.maintenance);
    store_set_retention(reloader->store, next->gateway.retention_days);
    descriptors_raise_limit(next);
    reloader->config = mem_ref(next);
    mem_deref(running);
    return true;
}

static void conclude(struct reloader *reloader, bool succeeded)
{
    if (reloader->report)
        fclose(reloader->report);
    reloader->report = NULL;
    free(reloader->outcome);
    reloader->outcome = reloader->report_text;
    reloader->report_text = NULL;
    reloader->succeeded = succeeded;
    reloader->finished = reloader->reading;
    reloader->reading = 0;

    for (const char *line = reloader->outcome; line && *line;) {
        size_t length = strcspn(line, "\n");

        log_write(succeeded ? LOG_LEVEL_WARNING : LOG_LEVEL_ERROR, NULL, "%.*s", (int)length, line);
        line += length + (line[length] == '\n');
    }
    count(succeeded ? COUNT_RELOADS : COUNT_RELOADS_REFUSED);
    if (succeeded && !reloader->gateway)
        log_info(NULL, "reloaded: routes=%zu", reloader->config->route_count);
    else if (succeeded)
        log_info(NULL, "reloaded: peers=%zu routes=%zu", gateway_status(reloader->gateway).peers,
                 reloader->config->route_count);
    else
        log_error(NULL, "not reloaded: nothing has changed");
}

static void await_thread(struct reloader *reloader)
{
    host_watch_stop(&reloader->watch);
    pthread_join(reloader->thread, NULL);
    close(reloader->done);
}

static void start_reading(struct reloader *reloader);

static void on_read(void *owner)
{
    struct reloader *reloader = owner;

    await_thread(reloader);
    conclude(reloader, reloader->loaded && put_in_force(reloader, reloader->loaded));
    reloader->loaded = mem_deref(reloader->loaded);
    if (reloader->asked != reloader->finished)
        start_reading(reloader);
}

static void start_reading(struct reloader *reloader)
{
    reloader->reading = reloader->asked;
    reloader->report = open_memstream(&reloader->report_text, &reloader->report_length);
    reloader->done = reloader->report ? eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK) : -1;
    if (reloader->done >= 0 && pthread_create(&reloader->thread, NULL, read_file, reloader) == 0) {
        host_watch_start(&reloader->watch, reloader->done, HOST_READABLE, on_read, reloader);
        return;
    }
    if (reloader->done >= 0)
        close(reloader->done);
    if (reloader->report)
        fputs("the daemon has no thread or descriptor to spare\n", reloader->report);
    conclude(reloader, false);
}

unsigned reloader_ask(struct reloader *reloader)
{
    reloader->asked++;
    if (!reloader->reading)
        start_reading(reloader);
    return reloader->asked;
}

void reloader_stop(struct reloader *reloader)
{
    if (reloader->reading) {
        await_thread(reloader);
        fclose(reloader->report);
    }
    mem_deref(reloader->config);
    mem_deref(reloader->loaded);
    free(reloader->report_text);
    free(reloader->outcome);
}
