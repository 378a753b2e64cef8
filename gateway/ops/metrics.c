#include "ops/metrics.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/counters.h"
#include "base/snapshot.h"
#include "base/text.h"

enum {
    NAME_SIZE = 96,
    HELP_SIZE = 256,
};

static void put_escaped(FILE *page, const char *text, const char *specials)
{
    for (; *text; text++) {
        if (strchr(specials, *text))
            fputc('\\', page);
        fputc(*text == '\n' ? 'n' : *text, page);
    }
}

static void put_heading(FILE *page, const char *name, const char *type, const char *help)
{
    fprintf(page, "# HELP railgate_%s ", name);
    put_escaped(page, help, "\\\n");
    fprintf(page, "\n# TYPE railgate_%s %s\n", name, type);
}

/* `labels` has names and values in turn, and ends with NULL. */
static void put_sample(FILE *page, const char *name, const char *const *labels, uint64_t value)
{
    fprintf(page, "railgate_%s", name);
    for (size_t i = 0; labels && labels[i]; i += 2) {
        fprintf(page, "%c%s=\"", i == 0 ? '{' : ',', labels[i]);
        put_escaped(page, labels[i + 1], "\\\n\"");
        fputs(labels[i + 2] ? "\"" : "\"}", page);
    }
    fprintf(page, " %" PRIu64 "\n", value);
}

/* Prometheus wants times in seconds. */
static void put_counter(FILE *page, enum counter counter)
{
    const char *own_name = counter_name(counter);
    const char *unit = strrchr(own_name, '_');
    uint64_t value = counter_value(counter);
    TEXT_ON_STACK(name, NAME_SIZE);
    TEXT_ON_STACK(help, HELP_SIZE);

    if (unit && strcmp(unit, "_ms") == 0) {
        text_format(&name, "%.*s_seconds_total", (int)(unit - own_name), own_name);
        text_format(&help, "%s, divided by 1000", counter_help(counter));
        put_heading(page, name.start, "counter", help.start);
        fprintf(page, "railgate_%s %" PRIu64 ".%03" PRIu64 "\n", name.start, value / 1000,
                value % 1000);
    } else {
        text_format(&name, "%s_total", own_name);
        put_heading(page, name.start, "counter", counter_help(counter));
        put_sample(page, name.start, NULL, value);
    }
}

static void put_gauges(FILE *page, const struct snapshot *snapshot)
{
    static const struct {
        const char *name, *help;
    } gauges[] = {
#define X(id, name, help) {#name, help},
        GAUGE_TABLE(X)
#undef X
    };

    put_heading(page, "build_info", "gauge", "The release, as a label");
    put_sample(page, "build_info", (const char *[]){"version", RAILGATE_VERSION, NULL}, 1);
    for (size_t i = 0; i < GAUGE_KINDS; i++) {
        put_heading(page, gauges[i].name, "gauge", gauges[i].help);
        put_sample(page, gauges[i].name, NULL, snapshot->gauges[i]);
    }
}

static void put_peer(FILE *page, const char *name, const struct peer_row *peer, unsigned value)
{
    put_sample(page, name, (const char *[]){"peer", peer->name, "profile", peer->profile, NULL},
               value);
}

static void put_peers(FILE *page, const struct snapshot *snapshot)
{
    const struct peer_row *end = snapshot->peers + snapshot->peer_count;

    put_heading(page, "peer_up", "gauge", "1 if an address is up; absent while that is unknown");
    for (const struct peer_row *peer = snapshot->peers; peer < end; peer++) {
        if (peer->state != PEER_STATE_UNKNOWN)
            put_peer(page, "peer_up", peer, peer->state == PEER_STATE_UP);
    }
    put_heading(page, "peer_calls", "gauge", "Lines in use");
    for (const struct peer_row *peer = snapshot->peers; peer < end; peer++)
        put_peer(page, "peer_calls", peer, peer->calls);
    put_heading(page, "peer_calls_limit", "gauge", "Lines in all; absent without a limit");
    for (const struct peer_row *peer = snapshot->peers; peer < end; peer++) {
        if (peer->call_limit)
            put_peer(page, "peer_calls_limit", peer, peer->call_limit);
    }
}

static void put_alarms(FILE *page, const struct snapshot *snapshot)
{
    unsigned standing[ALARM_CRITICAL + 1] = {0};

    put_heading(page, "alarm", "gauge", "1 for each alarm that stands");
    for (size_t i = 0; i < snapshot->alarm_count; i++) {
        const struct alarm_row *alarm = &snapshot->alarms[i];
        enum alarm_severity severity = alarm_severity(alarm->kind);

        standing[severity]++;
        put_sample(page, "alarm",
                   (const char *[]){"name", alarm_name(alarm->kind), "severity",
                                    alarm_severity_name(severity), "subject", alarm->subject, NULL},
                   1);
    }
    put_heading(page, "alarms", "gauge", "Alarms that stand");
    for (enum alarm_severity severity = ALARM_WARNING; severity <= ALARM_CRITICAL; severity++)
        put_sample(page, "alarms",
                   (const char *[]){"severity", alarm_severity_name(severity), NULL},
                   standing[severity]);
}

static int write_page(char **text, const struct snapshot *snapshot)
{
    size_t length;
    FILE *page = open_memstream(text, &length);

    if (!page)
        return ENOMEM;
    put_gauges(page, snapshot);
    put_peers(page, snapshot);
    put_alarms(page, snapshot);
    for (enum counter counter = 0; counter < COUNTER_KINDS; counter++)
        put_counter(page, counter);

    bool whole = !ferror(page);

    if (fclose(page) == 0 && whole && *text)
        return 0;
    free(*text);
    return ENOMEM;
}

int metrics_page(char **page)
{
    struct snapshot *snapshot = snapshot_take();
    int error = snapshot ? write_page(page, snapshot) : EAGAIN;

    snapshot_release(snapshot);
    return error;
}
