/* Writes SIP messages. The frame of a message comes from its transaction or dialog; its `content`
 * is whatever the sender adds. */
#pragma once

#include "sip/message.h"

enum {
    TAG_SIZE = 17,
    BRANCH_SIZE = 32,
};

/* Bytes that are kept for sending again. Reference counted. */
struct packet {
    size_t length;
    char data[];
};

/* Points into itself, so it is not to be copied. */
struct content {
    struct text headers; /* whole lines */
    struct text body;
    const char *type;
    char header_buffer[4096];
    char body_buffer[2048];
};

struct request {
    enum method method;
    struct pl uri;
    struct pl route;       /* the Route header's value, if any */
    const char *from_name; /* a display name; NULL or empty for none */
    struct party_field from;
    struct party_field to;
    struct pl call_id;
    uint32_t cseq;
    unsigned max_forwards;
    const struct packet *content; /* from content_pack(); NULL for none */
};

enum {
    MAX_FORWARDS = 70,
};

void content_init(struct content *content);

/* These return NULL without memory, or when the result is too large. */
struct packet *packet_of(struct pl bytes);
/* A message of ours, less the headers in `names`, which ends with NULL. */
struct packet *packet_without(const struct packet *packet, const char *const *names);
struct packet *content_pack(const struct content *content);
struct packet *compose_request(const struct request *request, struct address local,
                               const char *branch);
/* `tag` goes into a To that has none. `headers` and `content` may be NULL. */
struct packet *compose_response(const struct message *request, unsigned status, const char *tag,
                                const char *headers, const struct content *content);

/* Whether a request has the headers that a response must copy. */
bool can_be_answered(const struct message *request);
