#include "host/side_thread.h"

#include <errno.h>
#include <poll.h>
#include <sys/eventfd.h>
#include <time.h>
#include <unistd.h>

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
    struct timespec deadline;

    if (!thread->run)
        return;
    thread->stopping = true;
    side_thread_wake(thread);
    /* The sanitizers do not know the join that takes the monotonic clock. */
    clock_gettime(CLOCK_REALTIME, &deadline);
    deadline.tv_sec++;
    if (pthread_timedjoin_np(thread->id, NULL, &deadline) != 0) {
        pthread_detach(thread->id);
        return;
    }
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
