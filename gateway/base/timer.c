/* A pairing heap: constant time to start, logarithmic to stop, and no allocation.
 *
 * Most timers have one of a few delays, and those with the same delay fall due in the order of
 * their start. So each hangs under the one before it, and firing it disturbs no other. */
#include "timer.h"

#include "host.h"

enum {
    LINES = 61,
};

static struct timer *earliest;
static struct timer *last_in_line[LINES]; /* by their delay; each is running, or NULL */
static uint64_t last_serial;
static size_t running;

static bool fires_before(const struct timer *a, const struct timer *b)
{
    return a->deadline != b->deadline ? a->deadline < b->deadline : a->serial < b->serial;
}

static struct timer *meld(struct timer *a, struct timer *b)
{
    if (!a || !b)
        return a ? a : b;

    struct timer *parent = fires_before(a, b) ? a : b;
    struct timer *child = parent == a ? b : a;

    child->previous = parent;
    child->next = parent->child;
    if (child->next)
        child->next->previous = child;
    parent->child = child;
    return parent;
}

static struct timer *take_first(struct timer **siblings)
{
    struct timer *first = *siblings;

    if (first) {
        *siblings = first->next;
        first->next = first->previous = NULL;
    }
    return first;
}

static struct timer *meld_siblings(struct timer *siblings)
{
    struct timer *pairs = NULL;
    struct timer *root = NULL;

    while (siblings) {
        struct timer *first = take_first(&siblings);
        struct timer *pair = meld(first, take_first(&siblings));

        pair->next = pairs;
        pairs = pair;
    }
    while (pairs)
        root = meld(root, take_first(&pairs));
    return root;
}

/* Its children take its place. */
static void take_out(struct timer *timer)
{
    struct timer *heir = meld_siblings(timer->child);
    struct timer *previous = timer->previous;

    if (!previous) {
        earliest = heir;
        return;
    }
    if (heir) {
        heir->next = timer->next;
        heir->previous = previous;
    }
    if (timer->next)
        timer->next->previous = heir ? heir : previous;
    *(previous->child == timer ? &previous->child : &previous->next) = heir ? heir : timer->next;
}

void timer_stop(struct timer *timer)
{
    if (!timer->running)
        return;

    struct timer *previous = timer->previous;

    if (last_in_line[timer->line] == timer)
        last_in_line[timer->line] = previous && previous->line == timer->line ? previous : NULL;
    take_out(timer);
    timer->child = timer->next = timer->previous = NULL;
    timer->running = false;
    if (!timer->standing)
        running--;
}

void timer_start(struct timer *timer, uint64_t delay_ms, timer_handler *handler, void *owner)
{
    timer_stop(timer);
    timer->deadline = host_now() + delay_ms;
    timer->serial = ++last_serial;
    timer->line = delay_ms % LINES;
    timer->handler = handler;
    timer->owner = owner;
    timer->running = true;
    if (!timer->standing)
        running++;

    struct timer *last = last_in_line[timer->line];

    if (last && fires_before(last, timer))
        meld(last, timer);
    else
        earliest = meld(earliest, timer);
    last_in_line[timer->line] = timer;
}

void timers_run(void)
{
    while (earliest && earliest->deadline <= host_now()) {
        struct timer *timer = earliest;

        timer_stop(timer);
        timer->handler(timer->owner);
    }
}

bool timers_next_deadline(uint64_t *deadline)
{
    if (earliest)
        *deadline = earliest->deadline;
    return earliest != NULL;
}

size_t timers_running(void)
{
    return running;
}
