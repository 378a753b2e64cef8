/* The signalling plane as a whole: peers, calls and the SIP stack. It reaches the machine only
 * through base/host.h, media/, recorder/spool.h, journal/journal.h and store/store.h. This is what
 * main() and the operator's commands see. */
#pragma once

#include "config/config.h"
#include "media/e1.h"
#include "registrar/registrar.h"

struct gateway;
struct journal;
struct shelf;
struct spool;
struct store;

/* What runs on threads of its own, or is read by one. */
struct gateway_parts {
    struct media_engine *media;
    struct store *store;
    struct shelf *shelf;
    struct spool *spool;     /* NULL unless a route records */
    struct journal *journal; /* may be NULL */
};

/* Keeps a reference to `config`, and borrows each part. On failure it has logged why, and
 * returns an errno value. */
int gateway_start(struct gateway **started, struct config *config,
                  const struct gateway_parts *parts);

/* Puts `next` in force, and keeps a reference to it. Calls go on, even with a peer that it lacks.
 * On failure nothing has changed, and `report` says why. config_needs_restart() must have passed
 * it. */
bool gateway_reload(struct gateway *gateway, struct config *next, FILE *report);
const struct config *gateway_config(const struct gateway *gateway);

/* Releases every call and refuses new ones. */
void gateway_begin_shutdown(struct gateway *gateway);
/* Whether every peer has confirmed its releases, and every recording and record is delivered. */
bool gateway_is_quiet(const struct gateway *gateway);
/* Gives the spool what no recorder has confirmed. NULL is allowed. */
void gateway_free(struct gateway *gateway);

/* Ahead of a restart or a hand-over: closes the spool's files and brings the journal up to date,
 * without a word to any peer. Afterwards, only the next function may be called. */
void gateway_suspend(struct gateway *gateway);
/* The store has stopped with every record written: removes the pages that were kept for them. */
void gateway_note_records_stored(struct gateway *gateway);

/* To be called when the spool's event descriptor is readable. */
void gateway_check_spool(struct gateway *gateway);

void gateway_set_maintenance(struct gateway *gateway, bool on);

/* Both legs get cause 16. Does nothing if there is no such call. */
void gateway_release(struct gateway *gateway, const char *call_id);

struct explanation;

/* See call/explain.h. False if `from` names no peer or console. */
bool gateway_explain(struct gateway *gateway, const char *from, const struct number *calling,
                     const struct number *called, int priority, struct explanation *explanation);

/* The operator's word for each kind. */
static const char *const forwarding_kind_names[FORWARDING_KINDS] = {
    [FORWARD_ALWAYS] = "always",
    [FORWARD_BUSY] = "busy",
    [FORWARD_NO_ANSWER] = "no-answer",
    [FORWARD_UNREACHABLE] = "unreachable",
};

struct forwarding_change {
    const char *console;
    enum forwarding_kind kind;
    bool to_default;  /* back to what the file says, which is then put in `to` */
    struct number to; /* empty for off */
    bool stored;      /* the outcome: false if the store is known not to be taking it */
};

/* Returns NULL, or why nothing was changed. */
const char *gateway_forward(struct gateway *gateway, struct forwarding_change *change);

struct gateway_status {
    bool ready; /* false once it is shutting down */
    bool maintenance;
    uint64_t uptime_ms;
    size_t peers;
    size_t peers_up;
    /* All of these are 0 on an idle gateway. Heartbeats and name look-ups are not counted. */
    size_t calls;
    size_t recordings;
    size_t dialogs;
    size_t transactions;
    size_t ports;
    size_t timers;

    unsigned call_limit; /* or CONFIG_UNLIMITED */
    unsigned port_limit;
};

struct gateway_status gateway_status(const struct gateway *gateway);

/* The views below, and what they point to, are lent for the visit. */

struct address_view {
    struct address address;
    const char *name;  /* NULL unless it came from DNS */
    const char *state; /* "unknown", "up", "down", or "unavailable" after a 503 */
};

enum {
    PEER_VIEW_MAX_ADDRESSES = 32,
};

struct e1_view {
    const char *layer1;     /* "up", "down" or "fault"; NULL for a peer that is no E1 */
    const char *layer2;     /* "up", "establishing" or "down" */
    uint32_t busy_channels; /* E1_TIMESLOT() of each */
    struct e1_statistics statistics;
};

struct peer_view {
    const struct peer_config *config;
    const char *state; /* that of its best address */
    unsigned calls;    /* lines in use */
    struct address_view addresses[PEER_VIEW_MAX_ADDRESSES];
    size_t address_count;
    struct e1_view e1;
};

struct console_view {
    struct peer_view peer;
    struct registration_view registration;
    const struct forwarding *forwarding;
};

struct party_view {
    const char *role; /* "caller" or "callee" */
    const char *peer;
    const char *number;
    const char *functional_number; /* empty when unknown */
    bool holding;
    bool focus;        /* it hosts a conference */
    const char *codec; /* NULL until agreed */
    struct address local_media;
    struct address remote_media; /* IP 0 until known */
    struct media_statistics statistics;
};

struct recording_view {
    const char *id;
    const char *state; /* "starting", "recording", "spooling" or "failing" */
    const char *recorders[CONFIG_MAX_RECORDERS]; /* those that have a session */
    size_t recorder_count;
};

struct call_view {
    const char *id;
    const char *state;  /* "calling", "ringing", "answered" or "clearing" */
    const char *caller; /* these two as they arrived */
    const char *callee;
    const char *functional_number; /* the caller's; empty when unknown */
    const char *from;              /* peers */
    const char *to;
    const char *route;
    unsigned priority;
    bool group_call;
    bool direct_media;
    int64_t started_at; /* milliseconds since 1970 */
    uint64_t age_ms;
    const struct recording_view *recording; /* NULL unless there is one */
    const struct party_view *parties;
    size_t party_count;
};

/* Without the consoles and the confirmation centre. */
void gateway_visit_peers(const struct gateway *gateway,
                         void (*visit)(const struct peer_view *peer, void *context), void *context);
void gateway_visit_consoles(const struct gateway *gateway,
                            void (*visit)(const struct console_view *console, void *context),
                            void *context);
/* Oldest first. */
void gateway_visit_calls(const struct gateway *gateway,
                         void (*visit)(const struct call_view *call, void *context), void *context);
