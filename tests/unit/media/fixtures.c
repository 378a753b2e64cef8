#include "fixtures.h"

static uint64_t marks[COUNTER_KINDS];

struct media_link usual_link(struct address peer)
{
    struct media_payloads payloads = {{[MEDIA_PCMA] = PCMA, [MEDIA_PCMU] = PCMU}, EVENTS};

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
