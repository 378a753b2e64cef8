/* What all the media tests share. */
#pragma once

#include "array.h"
#include "counters.h"
#include "media.h"
#include "rtp.h"

#include <setjmp.h>
#include <stdarg.h>

#include <cmocka.h>

enum {
    PCMU = 0,
    PCMA = 8,
    EVENTS = 101,
    PACKET_SAMPLES = 160,
    ALAW_SILENCE = 0xd5,
};

/* Both ways, A-law in 20 ms packets and events as 101, with RTCP on the next port. */
struct media_link usual_link(struct address peer);

/* How far a counter has moved since counters_mark(). */
void counters_mark(void);
uint64_t counted(enum counter counter);

/* While this is set, our calloc() fails. */
extern bool heap_is_full;
extern unsigned allocations_refused;
