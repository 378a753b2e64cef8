/* A thread for calls that can block without end. One that does not stop in time is left behind for
 * the exit to end, so this structure, and all that its thread touches, must be static. */
#pragma once

#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>

struct side_thread {
    atomic_bool stopping; /* the thread returns when it sees this */
    int wake_event;       /* readable after side_thread_wake(), until side_thread_rest() */

    void (*run)(void); /* NULL unless it has started */
    pthread_t id;
};

/* Returns 0 or an errno value. */
int side_thread_start(struct side_thread *thread, void (*run)(void));
/* Waits for up to a second. Allowed when it has not started. */
void side_thread_stop(struct side_thread *thread);

void side_thread_wake(const struct side_thread *thread);
/* For the thread: waits until it is woken, or for so long. */
void side_thread_rest(const struct side_thread *thread, int longest_ms);
