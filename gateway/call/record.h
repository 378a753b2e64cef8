/* What is kept of a call attempt once it is over. Times are milliseconds since 1970, and a text
 * that is not known is empty. Lent for the call that it is passed to. */
#pragma once

#include "media/media.h"

/* The two sides of a call: the caller's, and the one that it reached. After a transfer or in a
 * conference, the counts are those of all the parties that were on that side. */
struct call_record_side {
    const char *peer;
    const char *number; /* of the last party there */
    const char *functional_number;
    struct media_statistics media; /* the jitters are the worst of any party */
};

struct call_record {
    const char *id;
    int64_t started_at;
    int64_t answered_at; /* 0 if it never was */
    int64_t ended_at;

    const char *caller; /* these three as they arrived */
    const char *callee;
    const char *functional_number;
    const char *route;
    unsigned priority;
    bool group_call;
    struct call_record_side calling;
    struct call_record_side called;

    unsigned cause;
    const char *released_by;
    const char *preempted_by; /* a call's id */
    const char *preempted;    /* the ids of its own victims, between spaces */
    const char *commands;     /* the first group commands, between spaces; "!" marks a lost one */
    unsigned command_count;
    const char *recording_id;

    bool is_in_journal; /* the call's page, which the handler is to remove */
    bool may_be_stored; /* already, from before a restart */
};

/* It must not wait for anything. */
typedef void call_record_handler(void *owner, const struct call_record *record);
