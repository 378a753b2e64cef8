/* What is known of a recorded call: who took part, when, and what happened (RFC 7865).
 * Plain data, but for the two arrays that it owns. Times are milliseconds since 1970; 0 is not yet.
 */
#pragma once

#include "call/recording.h"
#include "journal/page.h"

enum {
    METADATA_MAX_PARTICIPANTS = 64, /* beyond these two, the oldest give way */
    METADATA_MAX_EVENTS = 512,
    METADATA_MAX_SPANS = 8,
    METADATA_MIX = RECORDED_TRACKS, /* the stream that holds both tracks */
    METADATA_NAME_SIZE = 256,
};

#define METADATA_LAST_TIME INT64_C(253402300799999) /* the end of the year 9999 */

/* RFC 7865 6.9: a UUID in base64. */
struct unique_id {
    char text[25];
};

/* A party under one identity. A transfer beyond the gateway makes it a new participant. */
struct participant {
    struct unique_id id;
    unsigned party_id;
    char peer[METADATA_NAME_SIZE]; /* copies, since a restart may find no such peer */
    char host[METADATA_NAME_SIZE];
    struct number number;
    struct number functional_number;
    unsigned track;
    enum hold hold;
    int64_t joined_at;
    int64_t left_at;
};

enum call_event_kind {
    CALL_EVENT_HOLD,
    CALL_EVENT_RESUME,
    CALL_EVENT_COMMAND,
    CALL_EVENT_PRIORITY,
    CALL_EVENT_GAP, /* we were down, and audio may be missing */
};

struct call_event {
    enum call_event_kind kind;
    unsigned value;               /* the group action, or the new priority */
    struct unique_id participant; /* empty if it is nobody's doing */
    int64_t at;
    int64_t until; /* of a gap */
};

struct metadata {
    unsigned revision; /* moves on with every change */
    struct call_id call;
    struct unique_id session_id;
    struct unique_id stream_ids[RECORDED_TRACKS + 1];
    unsigned priority;
    struct number calling;
    struct number called;
    bool group_call;
    int64_t started_at;
    int64_t answered_at;
    int64_t ended_at;
    unsigned cause;

    struct participant *participants;
    size_t participant_count;
    struct call_event *events;
    size_t event_count;
    size_t omitted; /* participants and events that found no room */
};

/* What one recorder, or the spool, has been given of the call. */
struct coverage {
    unsigned mixed_label; /* 0 for two streams, labelled 1 and 2 */
    struct span {
        int64_t from; /* the time of the first sample */
        int64_t until;
    } spans[METADATA_MAX_SPANS]; /* the latest */
    size_t span_count;
};

void metadata_init(struct metadata *metadata, const struct recorded_call *call);
void metadata_update(struct metadata *metadata, const struct recorded_call *call);
void metadata_note_command(struct metadata *metadata, unsigned party_id, enum group_action action);
void metadata_note_gap(struct metadata *metadata, int64_t from, int64_t until);
void metadata_end(struct metadata *metadata, unsigned cause, int64_t at);
void metadata_free(struct metadata *metadata);

void coverage_add_span(struct coverage *coverage, int64_t from);

/* metadata_page.c. Reading takes all zeroes, and damages the page without memory. */
void metadata_describe(struct page *page, struct metadata *metadata);
void coverage_describe(struct page *page, struct coverage *coverage);

enum metadata_extent {
    METADATA_WHOLE,
    METADATA_PRESENT, /* without events, and without those who have left */
};

/* metadata_xml.c. A complete snapshot, for the caller to mem_deref(). NULL without memory. */
char *metadata_xml(const struct metadata *metadata, const struct coverage *coverage,
                   enum metadata_extent extent);
