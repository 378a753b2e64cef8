/* One end of a data link on a clock that the test moves, with a record of all that it does. */
#pragma once

#include "dss1/q921.h"
#include "hex.h"

enum {
    T200 = 1000,
    T203 = 10000,
    STATION_RECORD = 4096,
};

struct station {
    struct q921_link *link;
    struct bytes frames[64]; /* a ring of those that it has sent */
    size_t frames_sent;
    size_t frames_taken;
    char events[STATION_RECORD];       /* E established, L released, R reset, M message */
    unsigned messages[STATION_RECORD]; /* the first two octets of each */
    size_t message_count;
    bool echoes; /* it sends each message back from inside the handler */
};

void station_open(struct station *station, bool network_side);
/* The oldest frame that is not yet taken, or NULL. */
const struct bytes *station_take(struct station *station);
/* A message of two octets. */
bool station_send(struct station *station, unsigned number, enum q921_lifetime lifetime);
void station_receive(struct station *station, const struct bytes *frame);

void time_passes(uint64_t ms);
