/* The call trace: the latest signalling messages, each under the id of its call, and their export
 * to a collector. For the signalling thread only. It copies what it keeps, and does nothing before
 * trace_start() or while it is configured off.
 *
 * A message names its conversation, which is a SIP Call-ID or a Q.931 call reference, and a
 * conversation is tied to a call. Messages are settled after the event that brought them, so a tie
 * also covers the message that caused it. */
#pragma once

#include "config/config.h"

enum {
    TRACE_ID_SIZE = 16,
    TRACE_MAX_MESSAGE = 24 * 1024, /* the rest is cut */
};

enum trace_protocol {
    TRACE_SIP,
    TRACE_Q931,
};

/* Who began a conversation. */
enum trace_leg {
    TRACE_INCOMING,
    TRACE_OUTGOING,
    TRACE_LEG_KINDS
};

struct trace_message {
    enum trace_protocol protocol;
    bool is_sent;
    struct address local;
    struct address remote;
    /* The key of its conversation, if that is of either kind. 0 is no key. */
    uint64_t keys[TRACE_LEG_KINDS];
    const char *peer; /* empty for none */
    const char *octets;
    size_t length;
};

struct trace_record {
    struct trace_message message;
    int64_t time;                /* by the wall clock */
    uint64_t moment;             /* by host_now() */
    char call_id[TRACE_ID_SIZE]; /* empty if it is of no call, and then the rest means nothing */
    enum trace_leg leg;
    bool opens_call;
};

/* Returns 0, or an errno value after logging why. */
int trace_start(const struct trace_config *config, uint8_t dscp);
void trace_stop(void);
bool trace_is_on(void);

void trace_add(const struct trace_message *message);

/* Makes a key out of several parts, starting from 0. */
uint64_t trace_key(uint64_t so_far, const void *part, size_t length);

/* A call's ties last from the first of these to some minutes after the second. */
void trace_begin_call(const char *call_id);
void trace_end_call(const char *call_id);
/* A key of 0 is passed over. */
void trace_tie(uint64_t key, const char *call_id);
/* The latest message began a conversation whose call may come later, as with overlap dialling. */
void trace_expect_call(uint64_t key);

/* The record is lent, with its secrets masked. */
typedef void trace_visitor(const struct trace_record *record, void *context);

/* Visits the messages of calls whose id starts so, oldest first. False if the buffer is off. */
bool trace_visit(const char *id_prefix, trace_visitor *visit, void *context);
