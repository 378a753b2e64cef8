#include "snapshot.h"

#include <pthread.h>
#include <stdlib.h>
#include <string.h>

#include "printable.h"

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER; /* held only to copy the pointer */
static struct snapshot *latest;

struct alarm_row alarm_row_of(const struct alarm *alarm)
{
    struct alarm_row row = {alarm->serial, alarm->kind, .raised_at = alarm->raised_at};
    struct text subject = text_in(row.subject, sizeof row.subject);
    struct text detail = text_in(row.detail, sizeof row.detail);

    text_add_printable(&subject, alarm->subject, strlen(alarm->subject));
    text_add_printable(&detail, alarm->detail, strlen(alarm->detail));
    return row;
}

static void destroy(struct snapshot *snapshot)
{
    free(snapshot->peers);
    free(snapshot->alarms);
    free(snapshot);
}

struct snapshot *snapshot_new(size_t peer_room)
{
    struct snapshot *snapshot = calloc(1, sizeof *snapshot);
    size_t alarm_room = 0;

    if (!snapshot)
        return NULL;
    for (const struct alarm *alarm = alarms_first(); alarm; alarm = alarm->next)
        alarm_room++;
    snapshot->references = 1;
    /* One more, since calloc() may give NULL for none. */
    snapshot->peers = calloc(peer_room + 1, sizeof *snapshot->peers);
    snapshot->alarms = calloc(alarm_room + 1, sizeof *snapshot->alarms);
    if (!snapshot->peers || !snapshot->alarms) {
        destroy(snapshot);
        return NULL;
    }
    for (const struct alarm *alarm = alarms_first(); alarm; alarm = alarm->next)
        snapshot->alarms[snapshot->alarm_count++] = alarm_row_of(alarm);
    return snapshot;
}

void snapshot_publish(struct snapshot *snapshot)
{
    pthread_mutex_lock(&lock);

    struct snapshot *previous = latest;

    latest = snapshot;
    pthread_mutex_unlock(&lock);
    snapshot_release(previous);
}

struct snapshot *snapshot_take(void)
{
    pthread_mutex_lock(&lock);

    struct snapshot *snapshot = latest;

    if (snapshot)
        snapshot->references++;
    pthread_mutex_unlock(&lock);
    return snapshot;
}

void snapshot_release(struct snapshot *snapshot)
{
    if (snapshot && --snapshot->references == 0)
        destroy(snapshot);
}
