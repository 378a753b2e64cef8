/* A SIP dialog (RFC 3261 12), as plain data. Reference counted; it stays in the stack's table for
 * as long as it lives, so that late requests still get the right answer. */
#pragma once

#include "sip/client.h"
#include "sip/server.h"

struct dialog;

/* Whoever a dialog is for: a leg, or a recording session. It lives inside its owner, which is
 * reference counted. */
struct dialog_user {
    void *owner;
    const char *call_id; /* for the log */
    void (*receive)(void *owner, struct dialog *dialog, struct server_transaction *request);
    /* Optional. Header lines for the requests that are sent on its behalf. */
    void (*sign)(void *owner, struct text *headers);
};

enum dialog_state {
    DIALOG_EARLY,
    DIALOG_CONFIRMED,
    DIALOG_MORTAL, /* our BYE is out (RFC 5407) */
    DIALOG_ENDED,
};

struct dialog {
    struct le in_table;
    struct sip_peer *peer;
    const struct dialog_user *user; /* borrowed; NULL when nobody wants its requests */
    enum dialog_state state;
    bool we_called;
    bool invited_by_sips;
    uint64_t created;

    char *call_id;
    char *local_uri;
    char *local_tag;
    char *remote_uri;
    char *remote_tag;
    uint32_t local_cseq;
    uint32_t former_cseq; /* none of ours went beyond it before a restart */
    uint32_t remote_cseq;
    bool has_remote_cseq;

    char *target;
    char *route;         /* the route set, first hop first; NULL when empty */
    struct address hop;  /* where our requests go */
    struct address flow; /* where it was last heard from; if a connection, it comes before `hop` */
    bool detoured;       /* `hop` is an alternate proxy, and not in the route set */

    struct timer owed_bye; /* holds a reference while it runs: see exchange_bye() */
    unsigned failed_byes;
};

/* These return NULL without memory. `invite` is our own, with only its frame needed. */
struct dialog *dialog_accept(struct sip_peer *peer, const struct message *invite, const char *tag);
struct dialog *dialog_create(struct sip_peer *peer, const struct request *invite,
                             const struct message *response);

/* For dialog_journal.c: an empty one, and its entry into the stack's table. */
struct dialog *dialog_new(struct sip_peer *peer);
void dialog_make_known(struct dialog *dialog);

/* dialog_journal.c. Of a confirmed dialog. A resumed one has no user yet, and its CSeq has moved
 * on. NULL if the page has none, or it leads to an address that is no longer this peer's. */
void dialog_describe(struct page *page, struct dialog *dialog);
struct dialog *dialog_resume(struct sip_peer *peer, struct page *page);

struct dialog *dialog_find(const struct sip_peer *peer, struct pl call_id, struct pl local_tag,
                           struct pl remote_tag);
/* Whether the peer has a live dialog. With `retired`, only one from before that address was retired
 * counts, or one that leads to it. It looks at every one. */
bool dialog_any_live(const struct sip_peer *peer, const struct peer_address *retired);
bool dialog_any_with(const struct sip_peer *peer, struct pl call_id);
void dialog_enter(struct dialog *dialog, enum dialog_state state);

/* RFC 3261 12.2.2: false for a request that is out of order. */
bool dialog_accept_cseq(struct dialog *dialog, const struct message *request);
/* Takes the new Contact from a target refresh or its response. */
void dialog_refresh_target(struct dialog *dialog, const struct message *message);
void dialog_set_route(struct dialog *dialog, const struct message *message);
/* Takes a new connection in mid-dialog, and a changed route set where the profile has that
 * (TS 103 389 6.4.1). */
void dialog_follow_route(struct dialog *dialog, const struct message *message);

/* TS 103 389 6.4.1: gives up the route set for the next live proxy. False if there is none. */
bool dialog_switch_proxy(struct dialog *dialog);

/* RFC 3261 14.1: the wait after a 491. It differs at the two ends, so they do not collide again. */
uint64_t dialog_glare_delay(const struct dialog *dialog);

/* Where its next request goes. */
struct address dialog_path(const struct dialog *dialog);

/* These use the next CSeq; the ACK uses that of `response`. `content` may be NULL. */
struct client_transaction *dialog_send(struct dialog *dialog, enum method method,
                                       const struct packet *content, client_handler *handler,
                                       void *owner);
void dialog_acknowledge(struct dialog *dialog, const struct message *response);
