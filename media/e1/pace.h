/* When the pseudowire's packets are to be sent: by the monotonic clock, which may be trimmed so
 * that we send exactly as many as we receive. */
#pragma once

#include "clock.h"

#define LONGEST_CATCH_UP (500 * MILLISECOND)

struct pace {
    unsigned packet_ms;
    uint64_t due_ns;
    int trim_ppm; /* positive when slower */

    enum {
        PACE_FREE,
        PACE_MEASURING,
        PACE_FOLLOWING
    } state;
    uint16_t usual_lead;
    int greatest_excess; /* over the usual lead, in this period */
    uint64_t period_end;
};

void pace_start(struct pace *pace, unsigned packet_ms, uint64_t now);
uint64_t pace_due(const struct pace *pace);
void pace_advance(struct pace *pace);
/* If more than LONGEST_CATCH_UP is owed, forgets it all and returns true. */
bool pace_skip(struct pace *pace, uint64_t now);

/* `lead` is the newest sequence number received less our own. Tell it only while nothing is due. */
void pace_follow(struct pace *pace, uint16_t lead, uint64_t now);
void pace_run_free(struct pace *pace);
