/* What a server transaction holds. For server.c and server_journal.c only. */
#pragma once

#include "sip/server.h"

enum server_state {
    SERVER_PROCEEDING,
    SERVER_COMPLETED, /* a final response is out; an INVITE's is a failure, and awaits its ACK */
    SERVER_ACCEPTED,  /* a 2xx to an INVITE awaits its ACK */
    SERVER_CONFIRMED,
};

struct server_transaction {
    struct le in_table;
    struct sip_peer *peer;
    struct address destination;
    enum server_state state;
    unsigned status;
    bool is_bare; /* the response has no content */
    char tag[TAG_SIZE];

    struct message *request;
    char *signature;
    struct packet *response;
    uint64_t interval;
    struct timer repeat;
    struct timer deadline;
    struct retained retained;

    server_handler *handler;
    void *owner;

    /* What identifies it once the request is gone. The spans point into `text`. */
    enum method method;
    uint32_t cseq;
    bool in_dialog;
    struct pl call_id, from_tag, branch, sent_by;
    char text[];
};

/* Takes its response for a 2xx that has been sent, and repeats it until the ACK. */
void server_await_ack(struct server_transaction *transaction);
