#include "fixtures.h"

bool heap_is_full;
unsigned allocations_refused;

static uint64_t marks[COUNTER_KINDS];

struct media_link usual_link(struct address peer)
{
    struct media_payloads payloads = {
        {[MEDIA_PCMA] = PCMA, [MEDIA_PCMU] = PCMU, [MEDIA_G729] = MEDIA_NO_PAYLOAD}, EVENTS};

    return (struct media_link){
        .rtp = peer,
        .rtcp = {peer.ip, peer.port + 1},
        .sends_rtcp = true,
        .sends = true,
        .receives = true,
        .codec = MEDIA_PCMA,
        .ptime_ms = MEDIA_DEFAULT_PTIME_MS,
        .theirs = payloads,
        .ours = payloads,
    };
}

void counters_mark(void)
{
    for (int counter = 0; counter < COUNTER_KINDS; counter++)
        marks[counter] = counter_value(counter);
}

uint64_t counted(enum counter counter)
{
    return counter_value(counter) - marks[counter];
}

/* The linker's --wrap option chooses these names. */
void *real_calloc(size_t number, size_t size) __asm__("__real_calloc");
void *limited_calloc(size_t number, size_t size) __asm__("__wrap_calloc");

void *limited_calloc(size_t number, size_t size)
{
    if (!heap_is_full)
        return real_calloc(number, size);
    allocations_refused++;
    return NULL;
}
