/* What the daemon serves by HTTP, and to whom. */
#pragma once

#include "config/config.h"
#include "http/server.h"
#include "recorder/shelf.h"

/* The server's thread reads both. */
struct site {
    const struct gateway_config *config;
    struct shelf *shelf;
};

/* The server borrows `site`. Returns 0 or an errno value. */
int site_serve(struct http_server **server, struct site *site);
