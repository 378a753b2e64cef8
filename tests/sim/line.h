/* One call at a peer. For the files of the telephones only.
 *
 *   phone.c              lines, and which message is for which
 *   phone_transactions.c writing messages, and repeating them
 *   phone_caller.c       the peer calls
 *   phone_callee.c       the peer is called
 *   phone_talk.c         what either does in mid-call
 */
#pragma once

#include "phone.h"

enum {
    T1 = 500,
    T2 = 4 * SECOND,
    TRANSACTION_TIMEOUT = 64 * T1,
    NO_PRIORITY = 5,
};

enum line_state {
    LINE_CALLING,
    LINE_RINGING,
    LINE_ANSWERED, /* our 200 has no ACK */
    LINE_UP,
    LINE_ENDED,
};

struct line;
struct request;

/* `response` is NULL after a timeout. It gets every 2xx to an INVITE, and other outcomes once. */
typedef void response_handler(struct request *request, const struct wire *response);

/* A client transaction. */
struct request {
    struct request *next;
    struct line *line;
    const char *method;
    unsigned cseq;
    const char *text;
    const char *ack;
    uint64_t sent_at;
    unsigned interval;
    bool has_offer;
    bool has_progress;
    bool is_over;
    response_handler *handler;
};

/* A server transaction. */
struct reply {
    struct reply *next;
    struct line *line;
    const struct wire *request;
    const char *text;
    unsigned status;
    bool is_repeated; /* until its ACK or PRACK */
};

struct line {
    unsigned number; /* in its tag, its branches and its RTP port */
    struct neighbour *neighbour;
    uint32_t ip;
    enum line_state state;
    bool has_vanished; /* it hears and says nothing any more */

    const char *call_id;
    const char *tag;
    const char *local; /* these two are From and To, without tags */
    const char *remote;
    const char *remote_tag;
    const char *target;
    unsigned cseq;
    unsigned remote_cseq;
    unsigned rseq;
    unsigned priority;
    struct request *requests;
    struct reply *replies;

    struct request *invite; /* ours, the first or a later one */
    struct reply *invited;  /* the gateway's first */
    bool is_reliable;
    bool is_fork;
    bool has_described;
    bool wants_to_answer;
    bool wants_to_cancel;
    bool has_cancelled;

    unsigned version;
    const char *direction;
    bool is_timed;
    bool refreshes;
    uint64_t refresh_at;

    uint64_t began;        /* when its INVITE was first sent */
    uint64_t confirmed_at; /* 0 unless the gateway has certainly had the dialog */
    uint64_t progress_at;  /* when our INVITE had its first response */
    uint64_t settled_at;   /* when the gateway took our first provisional response, or our ACK */
    uint64_t hang_up_at;
    struct line *consults_for;
    struct line *replaces;
    bool refers_with_replaces;
};

/* An `owner` below is a line, so that the function can be an event. */

/* phone.c */
struct line *line_new(struct neighbour *neighbour, uint32_t ip);
void line_end(struct line *line);
uint16_t line_rtp_port(const struct line *line);
/* Whether the gateway has sent anything that ends this line. */
bool line_was_told(const struct line *line);
/* Whether the gateway, which knew of it at `moment`, must still do so despite any kills. */
bool line_is_remembered(const struct line *line, uint64_t moment);

/* phone_transactions.c */
const char *line_uri(const struct neighbour *neighbour, const char *number, const char *host);
const char *line_contact(const struct line *line);
const char *line_abilities(const struct line *line);
/* The rest of a message: a description with this direction, or for NULL no body. */
const char *line_body(struct line *line, const char *direction);
struct request *request_send(struct line *line, const char *method, const char *rest,
                             response_handler *handler);
void request_cancel(const struct request *invite);
void request_acknowledge(struct request *invite, const struct wire *response);
void request_take_response(struct line *line, const struct wire *response);
/* NULL for a repeat, which it has dealt with. */
struct reply *reply_begin(struct line *line, const struct wire *request);
void reply_send(struct reply *reply, unsigned status, const char *rest);
void reply_plainly(struct reply *reply, unsigned status);
void reply_take_ack(struct line *line, const struct wire *ack);

/* phone_caller.c. It returns the line before its INVITE has had a response. */
struct line *caller_dial(struct neighbour *from, uint32_t ip, const char *number,
                         const char *headers);
void caller_give_up(void *owner);

/* phone_callee.c */
void callee_take_invite(struct line *line, struct reply *invite);
void callee_answer(void *owner);
void callee_take_prack(struct line *line, struct reply *prack);
void callee_refuse(struct line *line, unsigned status);

/* phone_talk.c */
void talk_begin(struct line *line);
void talk_hang_up(void *owner);
void talk_change(void *owner);
/* Sends an INVITE with Replaces for this line. */
void talk_replace(struct line *line);
/* The direction that answers the offer in this message. */
const char *talk_answer_to(const struct line *line, const struct wire *offer);
void talk_take_request(struct line *line, struct reply *reply);
const char *talk_timer_request(const struct line *line);
void talk_take_timer(struct line *line, const struct wire *response);
/* The headers and body of a 200 to an INVITE or UPDATE. */
const char *talk_acceptance(struct line *line, const struct wire *request, bool describes);
