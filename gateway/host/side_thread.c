#include "host/side_thread.h"

#include <errno.h>
#include <poll.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "base/thread_join.h"

enum {
    PATIENCE_MS = 1000,
};

static void *enter(void *thread)
{
    ((struct side_thread *)thread)->run();
    return NULL;
}

int side_thread_start(struct side_thread *thread, void (*run)(void))
{
    thread->wake_event = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
    if (thread->wake_event < 0)
        return errno;
    thread->stopping = false;
    thread->run = run;

    int error = pthread_create(&thread->id, NULL, enter, thread);

    if (error) {
        close(thread->wake_event);
        thread->run = NULL;
    }
    return error;
}

void side_thread_stop(struct side_thread *thread)
{
    if (!thread->run)
        return;
    thread->stopping = true;
    side_thread_wake(thread);
    if (!thread_join_within(thread->id, PATIENCE_MS))
        return;
    close(thread->wake_event);
    thread->run = NULL;
}

void side_thread_wake(const struct side_thread *thread)
{
    eventfd_write(thread->wake_event, 1);
}

void side_thread_rest(const struct side_thread *thread, int longest_ms)
{
    eventfd_t wakes;

    poll(&(struct pollfd){thread->wake_event, POLLIN}, 1, longest_ms);
    eventfd_read(thread->wake_event, &wakes);
}
