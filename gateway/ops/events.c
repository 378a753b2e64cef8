#include "ops/events.h"

#include <stdlib.h>

#include "base/alarm.h"
#include "base/array.h"
#include "base/host.h"
#include "base/notice.h"
#include "ops/commands.h"
#include "ops/json.h"

enum {
    KEPT_EVENTS = 1024,
};

struct event {
    enum notice_kind kind;
    int64_t time;
    enum alarm_kind alarm;
    unsigned priority;
    unsigned cause;
    char call_id[16];
    char newcomer_id[16];
    char subject[132]; /* the alarm's, or the call's peer */
    char detail[sizeof((struct alarm *)0)->detail];
    char caller[NUMBER_SIZE];
    char callee[NUMBER_SIZE];
    char functional_number[NUMBER_SIZE];
};

static struct event *ring;
static uint64_t published;

#define KEEP(field, text) text_copy(field, sizeof(field), text)

static void keep(void *unused, const struct notice *notice)
{
    struct event *event = &ring[published++ % KEPT_EVENTS];

    (void)unused;
    *event = (struct event){notice->kind, host_wall_clock()};
    if (notice->alarm) {
        event->alarm = notice->alarm->kind;
        KEEP(event->subject, notice->alarm->subject);
        KEEP(event->detail, notice->alarm->detail);
        return;
    }
    event->priority = notice->priority;
    event->cause = notice->cause;
    KEEP(event->call_id, notice->call_id);
    KEEP(event->newcomer_id, notice->newcomer_id ? notice->newcomer_id : "");
    KEEP(event->subject, notice->peer);
    KEEP(event->caller, notice->caller);
    KEEP(event->callee, notice->callee);
    KEEP(event->functional_number, notice->functional_number);
}

static struct notice_reader reader = {keep};

static json_t *view_event(const struct event *event)
{
    json_t *view =
        json_pack("{s:o, s:s}", "time", utc_time(event->time), "event", notice_name(event->kind));

    if (!event->call_id[0]) {
        object_put(&view, "alarm", view_text(alarm_name(event->alarm)));
        object_put(&view, "subject", view_text(event->subject));
        object_put(&view, "detail", view_text(event->detail));
        return view;
    }
    object_put(&view, "id", view_text(event->call_id));
    object_put(&view, "from", view_text(event->subject));
    object_put(&view, "caller", view_text(event->caller));
    object_put(&view, "callee", view_text(event->callee));
    object_put(&view, "priority", json_integer(event->priority));
    if (event->functional_number[0])
        object_put(&view, "functional_number", view_text(event->functional_number));
    if (event->kind == NOTICE_CALL_ENDED)
        object_put(&view, "cause", json_integer(event->cause));
    if (event->kind == NOTICE_PREEMPTION)
        object_put(&view, "by", view_text(event->newcomer_id));
    return view;
}

static json_t *run_events(const struct request *request)
{
    const char *after = request->arguments[0];
    uint64_t wanted = after[0] ? strtoull(after, NULL, 10) : published;

    if (!ring) {
        ring = calloc(KEPT_EVENTS, sizeof *ring);
        if (!ring)
            return NULL;
        notice_subscribe(&reader);
    }
    /* The watcher has outlived a restart. */
    if (wanted > published)
        wanted = 0;

    uint64_t first = published - wanted > KEPT_EVENTS ? published - KEPT_EVENTS : wanted;
    json_t *events = json_array();

    for (uint64_t i = first; i < published; i++)
        array_append(&events, view_event(&ring[i % KEPT_EVENTS]));
    return json_pack("{s:I, s:I, s:o}", "next", (json_int_t)published, "missed",
                     (json_int_t)(first - wanted), "events", events);
}

void events_start(void)
{
    static const struct command commands[] = {{"events", 1, run_events, .on_standby = true}};
    static struct command_set set = {commands, LENGTH_OF(commands)};

    commands_add(&set);
}

void events_stop(void)
{
    notice_unsubscribe(&reader);
    free(ring);
    ring = NULL;
}
