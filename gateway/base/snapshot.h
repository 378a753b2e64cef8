/* How the gateway stood a moment ago, for threads that may not look at signalling. Signalling
 * builds a snapshot and publishes it; from then on nobody changes it. */
#pragma once

#include <stdatomic.h>

#include "alarm.h"

/* The names are part of the operator contract. New gauges go at the end, here and in
 * etc/RAILGATE-MIB.txt: their places are their OIDs. */
/* clang-format off */
#define GAUGE_TABLE(X) \
    X(READY,             ready,             "1 unless the gateway is starting or stopping") \
    X(MAINTENANCE,       maintenance,       "1 while only emergency calls are taken") \
    X(UPTIME_SECONDS,    uptime_seconds,    "Time since the start; it stands still if signalling does") \
    X(CALLS_ACTIVE,      calls_active,      "Calls in progress") \
    X(CALLS_LIMIT,       calls_limit,       "The most calls that the gateway takes; 0 for no limit") \
    X(PORTS_USED,        ports_used,        "Pairs of media ports in use") \
    X(PORTS_LIMIT,       ports_limit,       "Pairs of media ports in all") \
    X(RECORDINGS_ACTIVE, recordings_active, "Recordings in progress") \
    X(PEERS,             peers,             "Peers and recorders that are configured") \
    X(PEERS_UP,          peers_up,          "Peers and recorders that have an address that is up") \
    X(DISK_USED_PERCENT, disk_used_percent, "How full the disk of state_dir is")
/* clang-format on */

enum gauge {
#define X(id, name, help) GAUGE_##id,
    GAUGE_TABLE(X)
#undef X
    GAUGE_KINDS
};

enum {
    SNAPSHOT_NAME_SIZE = 160, /* holds any name of the configuration, and a word before it */
};

/* In the order of railgatePeerState. */
enum peer_state {
    PEER_STATE_UP,
    PEER_STATE_DOWN,
    PEER_STATE_UNAVAILABLE,
    PEER_STATE_UNKNOWN,
};

/* A peer, a recorder or a console. */
struct peer_row {
    char name[SNAPSHOT_NAME_SIZE];
    const char *profile; /* static */
    enum peer_state state;
    unsigned calls;
    unsigned call_limit; /* 0 for none */
};

struct alarm_row {
    uint32_t serial;
    enum alarm_kind kind;
    char subject[SNAPSHOT_NAME_SIZE]; /* these two are printable UTF-8 */
    char detail[SNAPSHOT_NAME_SIZE];
    int64_t raised_at;
};

struct snapshot {
    atomic_uint references;
    uint32_t gauges[GAUGE_KINDS];
    struct peer_row *peers;
    size_t peer_count;
    struct alarm_row *alarms;
    size_t alarm_count;
};

struct alarm_row alarm_row_of(const struct alarm *alarm);

/* For the signalling thread. It has the alarms that stand, and room for `peer_room` peers. The
 * caller owns the reference. NULL without memory. */
struct snapshot *snapshot_new(size_t peer_room);
/* Takes over the reference. NULL withdraws the latest. */
void snapshot_publish(struct snapshot *snapshot);

/* For any thread: a reference to the latest, or NULL if there is none. */
struct snapshot *snapshot_take(void);
/* NULL is allowed. */
void snapshot_release(struct snapshot *snapshot);
