#include "world.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

enum {
    MOST_EVENTS = 1 << 16,
    NOTE_BUCKETS = 1 << 14,
    MEMORY_BYTES = 1 << 30, /* of address space; a run touches a few megabytes */
    LONGEST_TEXT = 4096,
};

struct event {
    uint64_t at;
    uint64_t serial;
    event_handler *handler;
    void *owner;
};

struct note {
    uint64_t key;
    uint64_t value;
    struct note *next;
};

struct kill {
    uint64_t at;
    const struct kill *earlier;
};

struct world world;

static const struct kill *kills;
static uint64_t dice;
static struct event *events; /* a binary heap */
static size_t event_count;
static uint64_t last_serial;
static struct note *notes[NOTE_BUCKETS];
static char *memory;
static size_t memory_used;

void world_begin(uint64_t seed)
{
    memory = mmap(NULL, MEMORY_BYTES, PROT_READ | PROT_WRITE,
                  MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (memory == MAP_FAILED)
        breach("simulator", "no memory");
    madvise(memory, MEMORY_BYTES, MADV_HUGEPAGE);
    events = keep(MOST_EVENTS * sizeof *events);
    world.seed = dice = seed;
    world.now = SECOND;
}

void world_note_kill(void)
{
    struct kill *kill = keep(sizeof *kill);

    *kill = (struct kill){world.now, kills};
    kills = kill;
    world.last_kill = world.now;
}

bool killed_between(uint64_t from, uint64_t until)
{
    const struct kill *kill = kills;

    while (kill && kill->at > until)
        kill = kill->earlier;
    return kill && kill->at >= from;
}

/* SplitMix64. */
uint64_t dice_next(uint64_t *state)
{
    uint64_t mixed = *state += 0x9e3779b97f4a7c15;

    mixed = (mixed ^ mixed >> 30) * 0xbf58476d1ce4e5b9;
    mixed = (mixed ^ mixed >> 27) * 0x94d049bb133111eb;
    return mixed ^ mixed >> 31;
}

unsigned between(unsigned lowest, unsigned highest)
{
    return lowest + (unsigned)(dice_next(&dice) % (highest - lowest + 1));
}

bool chance(unsigned thousandths)
{
    return thousandths > 0 && between(1, 1000) <= thousandths;
}

static bool is_before(const struct event *a, const struct event *b)
{
    return a->at != b->at ? a->at < b->at : a->serial < b->serial;
}

void after(uint64_t delay_ms, event_handler *handler, void *owner)
{
    struct event event = {world.now + delay_ms, ++last_serial, handler, owner};
    size_t place = event_count++;

    if (event_count > MOST_EVENTS)
        breach("simulator", "too many events");
    for (; place > 0 && is_before(&event, &events[(place - 1) / 2]); place = (place - 1) / 2)
        events[place] = events[(place - 1) / 2];
    events[place] = event;
}

bool events_next(uint64_t *moment)
{
    *moment = events[0].at;
    return event_count > 0;
}

void events_run_one(void)
{
    struct event first = events[0];
    struct event last = events[--event_count];
    size_t place = 0;

    for (size_t child = 1; child < event_count; place = child, child = 2 * child + 1) {
        child += child + 1 < event_count && is_before(&events[child + 1], &events[child]);
        if (is_before(&last, &events[child]))
            break;
        events[place] = events[child];
    }
    events[place] = last;
    first.handler(first.owner);
}

void *keep(size_t size)
{
    char *kept = memory + memory_used;

    memory_used += (size + 7) & ~(size_t)7;
    if (memory_used > MEMORY_BYTES)
        breach("simulator", "out of memory");
    return kept;
}

char *printed(const char *format, ...)
{
    char text[LONGEST_TEXT];
    va_list arguments;

    va_start(arguments, format);

    size_t length = (size_t)vsnprintf(text, sizeof text, format, arguments);

    va_end(arguments);
    if (length >= sizeof text)
        breach("simulator", "a text is too long");
    return memcpy(keep(length + 1), text, length);
}

uint64_t digest(uint64_t so_far, const char *text)
{
    for (size_t left = strlen(text); left > 0;) {
        uint64_t word = 0;
        size_t taken = left < sizeof word ? left : sizeof word;

        memcpy(&word, text, taken);
        so_far ^= word;
        so_far = dice_next(&so_far);
        text += taken;
        left -= taken;
    }
    return dice_next(&so_far);
}

uint64_t *note(const char *kind, const char *a, const char *b, const char *c)
{
    uint64_t key = digest(digest(digest(digest(0, kind), a), b), c);
    struct note **link = &notes[key % NOTE_BUCKETS];

    while (*link && (*link)->key != key)
        link = &(*link)->next;
    if (!*link) {
        *link = keep(sizeof **link);
        (*link)->key = key;
    }
    return &(*link)->value;
}

void say(const char *format, ...)
{
    va_list arguments;

    if (!world.traced)
        return;
    printf("%9.3f ", (double)world.now / SECOND);
    va_start(arguments, format);
    vprintf(format, arguments);
    va_end(arguments);
    putchar('\n');
}

void breach(const char *invariant, const char *format, ...)
{
    va_list arguments;

    printf("seed %" PRIu64 " at %.3f: %s: ", world.seed, (double)world.now / SECOND, invariant);
    va_start(arguments, format);
    vprintf(format, arguments);
    va_end(arguments);
    putchar('\n');
    fflush(stdout);
    _exit(EXIT_FAILURE);
}
