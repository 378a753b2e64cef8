/* What a call tells whoever records it. The call never waits for the recorder, and nothing that
 * happens to a recording reaches the call. */
#pragma once

#include "call/leg.h"

struct recording;
struct recording_view;

/* A recording has two tracks. The caller starts on the first; a party that is called, or that a
 * transfer brings in, is on the track opposite to the one it talks to. */
enum {
    RECORDED_TRACKS = 2,
};

struct recorded_party {
    unsigned id; /* never used again in the call */
    const struct peer_config *peer;
    struct number number;
    struct number functional_number;
    unsigned track;
    bool is_heard;  /* its audio belongs in the recording now */
    enum hold hold; /* its own, of the others */
    enum media_codec codec;
    struct media_endpoint *media; /* may be closed or moved at any time after the call returns */
};

/* Lent for the call that it is passed to. */
struct recorded_call {
    struct call_id id;
    unsigned priority;
    struct number calling;
    struct number called;
    bool group_call;
    bool answered;
    int64_t started_at; /* milliseconds since 1970 */
    struct media_session *media;
    const struct recorded_party *parties;
    size_t party_count;
};

struct recording_ops {
    /* Called before the first audio can flow. NULL without memory; it is then called again at the
     * next change. */
    struct recording *(*begin)(void *service, const struct route_config *route,
                               const struct recorded_call *call);
    /* In place of begin(), for a call that is resumed from the journal, with the id that describe()
     * gave. If no such recording is known, it begins one. `route` may be NULL, and so may the
     * result if nothing is left to record with. */
    struct recording *(*resume)(void *service, const char *recording_id,
                                const struct route_config *route, const struct recorded_call *call);
    /* Called whenever something may have changed. */
    void (*update)(struct recording *recording, const struct recorded_call *call);
    void (*note_command)(struct recording *recording, unsigned party_id, enum group_action action);
    /* The call is gone, and closes its media session next. The recording finishes by itself. */
    void (*end)(struct recording *recording, unsigned cause);
    void (*describe)(const struct recording *recording, struct recording_view *view);
};
