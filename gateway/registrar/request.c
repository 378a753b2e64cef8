#include "registrar/request.h"

#include "sip/uri.h"

void request_refuse(struct register_request *request, unsigned status, const char *why)
{
    request->status = status;
    text_format(&request->content.headers, "Warning: 399 railgate \"%s\"\r\n", why);
}

static uint16_t port_of(const struct uri *uri)
{
    return uri->port ? uri->port : SIP_DEFAULT_PORT;
}

bool uris_match(struct pl one, struct pl other)
{
    struct uri a;
    struct uri b;

    return uri_parse(one, &a) && uri_parse(other, &b) && pl_casecmp(&a.scheme, &b.scheme) == 0 &&
           pl_cmp(&a.user, &b.user) == 0 && pl_casecmp(&a.host, &b.host) == 0 &&
           port_of(&a) == port_of(&b);
}
