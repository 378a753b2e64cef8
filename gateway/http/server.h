/* A small HTTP server for documents, on a thread of its own. It answers GET and HEAD, one request a
 * connection, and bounds the number of connections and the time of each. */
#pragma once

#include "base/address.h"

struct http_server;

enum {
    HTTP_MAX_CONNECTIONS = 256,
};

/* The functions in these two run on the server's thread. */
struct http_route {
    const char *path; /* one that ends in a slash takes all that is below it */
    const char *content_type;
    /* `rest` follows `path`. Returns 0 with text for free(), ENOENT, or another errno value. */
    int (*get)(void *context, const char *rest, char **body);
};

struct http_site {
    struct address address;
    const struct http_route *routes; /* ends with an empty one */
    bool (*admits)(void *context, uint32_t ip);
    void *context;
};

/* Borrows what `site` points to. Returns 0 or an errno value. */
int http_server_start(struct http_server **started, const struct http_site *site);
/* NULL is allowed. */
void http_server_stop(struct http_server *server);
