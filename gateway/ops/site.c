#include "ops/site.h"

#include "ops/metrics.h"

static bool admits(void *context, uint32_t ip)
{
    const struct site *site = context;

    for (size_t i = 0; i < site->config->http_client_count; i++) {
        const struct network *network = &site->config->http_clients[i];

        if ((ip & network->mask) == network->ip)
            return true;
    }
    return shelf_has_reader(site->shelf, ip);
}

static int get_metadata(void *context, const char *name, char **body)
{
    return shelf_copy(((const struct site *)context)->shelf, name, body);
}

static int get_metrics(void *context, const char *rest, char **body)
{
    (void)context, (void)rest;
    return metrics_page(body);
}

static const struct http_route routes[] = {
    {"/metrics", METRICS_CONTENT_TYPE, get_metrics},
    {SHELF_PATH, "application/rs-metadata+xml", get_metadata}, /* RFC 7865 5 */
    {0},
};

int site_serve(struct http_server **server, struct site *site)
{
    return http_server_start(server, &(struct http_site){site->config->http, routes, admits, site});
}
