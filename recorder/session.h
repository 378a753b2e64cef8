/* A recording session (TS 103 389 8.3): one dialog with one address of a recorder.
 *
 * It never calls into its recording. It changes its own state, and asks for a review. Reference
 * counted: its feed holds it until session_close(), and its transactions perhaps longer.
 *
 *   session.c           its life, and the signs that the recorder still has it
 *   session_message.c   what its messages say
 *   session_invite.c    the first INVITE
 *   session_changes.c   our re-INVITEs and UPDATEs
 *   session_requests.c  the recorder's requests
 */
#pragma once

#include "recorder/streams.h"
#include "sip/exchange.h"
#include "sip/fields.h"
#include "sip/invitation.h"
#include "sip/session_timer.h"

struct feed;

enum session_state {
    SESSION_INVITING,
    SESSION_PAUSED, /* it has a dialog, but takes no audio */
    SESSION_RECORDING,
    SESSION_CLOSING,   /* all is sent, and our BYE is out or about to be */
    SESSION_DELIVERED, /* the BYE was answered, so the recorder lived to the end */
    SESSION_ENDED,
};

/* What the recorder has of the call. */
struct told {
    unsigned revision; /* of the metadata; 0 if it wants it again */
    unsigned priority;
    unsigned mixed_label;
};

/* The OPTIONS that asks whether the recorder still knows the dialog. */
struct probe {
    struct timer timer;
    struct client_transaction *transaction; /* NULL while none is out */
    uint64_t position;                      /* what had been sent by then */
    uint64_t sent_at;
    unsigned interval_ms;
    unsigned unanswered; /* in a row, with the one that is out */
    bool is_understood;  /* one has had a 2xx */
};

struct session_change {
    struct exchange *exchange; /* NULL while none is out; at the end, the BYE */
    enum method method;
    bool has_offer;
    struct told telling;
    bool refresh_due;
    unsigned failures;
    struct timer retry;
};

struct session {
    struct feed *feed; /* borrowed until it has ended */
    struct sip_peer *peer;
    struct address address;
    struct call_id call;
    struct dialog_user user;
    enum session_state state;
    bool was_answered;
    bool is_overdue;    /* `failover_after` has passed, and it takes no audio */
    uint64_t confirmed; /* the recorder was alive after it got all before this position */
    struct timer patience;

    struct invitation *invitation; /* these until the final response */
    struct stream_list answer;
    struct timer answer_deadline;
    unsigned invite_retries;
    char sip_call_id[CALL_ID_SIZE];
    char tag[TAG_SIZE];

    struct dialog *dialog;
    struct streams streams;
    struct told told;
    bool allows_update;
    struct session_timer session_timer;
    struct timer refresh; /* or the expiry, if the recorder refreshes */
    struct probe probe;
    struct session_change change;
    struct server_transaction *invite; /* the recorder's, until we have its ACK */
    bool ack_has_answer;
};

/* session.c. The session records from position `start`. NULL without memory. */
struct session *session_new(struct feed *feed, struct address address, uint64_t start);
/* Ends it towards the recorder if need be, and drops the reference. Returns NULL. */
struct session *session_close(struct session *session);
/* Logs why, and ends it. */
void session_fail(struct session *session, const char *format, ...)
    __attribute__((format(printf, 2, 3)));
/* The same when the recorder no longer has the dialog, so that a BYE is of no use. */
void session_lose(struct session *session, const char *why);
/* Opens the streams, or opens them afresh. False if the session has failed. */
bool session_open_streams(struct session *session, uint64_t start);
/* Acts on what an offer and its answer have agreed. */
void session_settle(struct session *session);
void session_start_probing(struct session *session);
void session_watch_invite(struct session *session, struct server_transaction *invite);

/* session_message.c */
enum {
    SESSION_BODY_SIZE = 12288, /* with the headers, within the size that we would take ourselves */
};

/* Points into itself, so it is not to be copied. */
struct session_content {
    struct content content;
    char type[64];
    char body[SESSION_BODY_SIZE];
};

/* Our Contact and abilities, as in every INVITE and UPDATE and in the 2xx to one. */
void session_start_content(const struct session *session, struct session_content *message);
/* An INVITE or an UPDATE, as yet without a body. */
void session_start_request(const struct session *session, enum method method,
                           struct session_content *message);
/* With the metadata too, if the recorder takes it that way. */
void session_write_offer(struct session *session, struct session_content *message);
void session_write_our_uri(const struct session *session, const char *host, struct text *uri);
struct told session_wanted(const struct session *session);
void session_note_abilities(struct session *session, const struct message *message);

/* session_invite.c */
void session_invite(struct session *session);

/* session_changes.c */
/* Tells the recorder what it lacks, once the dialog is free for that. */
void session_reconcile(struct session *session);
void session_restart_timer(struct session *session);
/* Takes the answer to our offer, and settles. */
void session_take_answer(struct session *session, const struct message *message);

/* session_requests.c */
void session_receive(void *owner, struct dialog *dialog, struct server_transaction *transaction);
void session_on_ack(void *owner, enum server_event event, const struct message *ack);
