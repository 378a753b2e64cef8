#include "sip/plain.h"

#include <string.h>

#include "base/scan.h"

static bool skip(struct pl *rest, const char *text)
{
    bool is_there = rest->l >= strlen(text) && memcmp(rest->p, text, strlen(text)) == 0;

    if (is_there)
        pl_advance(rest, (ssize_t)strlen(text));
    return is_there;
}

static scan_block ends_word(scan_block block, uint8_t also)
{
    return ~(scan_alphanumerics(block) | (block == '.') | (block == '-') | (block == also));
}

/* Letters, digits, dots, hyphens and `also`. False if there are none. */
static bool take_word(struct pl *rest, char also, struct pl *word)
{
    size_t length = scan(rest->p, rest->l, ends_word, (uint8_t)also);

    *word = (struct pl){rest->p, length};
    pl_advance(rest, (ssize_t)length);
    return length > 0;
}

static bool take_host_and_port(struct pl *rest, struct pl *host, uint16_t *port)
{
    struct pl digits;
    uint32_t number = 0;

    if (!take_word(rest, '.', host))
        return false;
    if (skip(rest, ":") && !(take_word(rest, '.', &digits) && span_to_number(digits, &number)))
        return false;
    *port = (uint16_t)number;
    return number <= UINT16_MAX;
}

static bool skip_parameters(struct pl *rest)
{
    struct pl parameter;

    while (skip(rest, ";")) {
        if (!take_word(rest, '=', &parameter))
            return false;
    }
    return true;
}

static struct pl between(const char *start, struct pl rest)
{
    return (struct pl){start, (size_t)(rest.p - start)};
}

static bool take_uri(struct pl *rest, struct uri *uri)
{
    *uri = (struct uri){.scheme = {rest->p, strlen("sip")}};
    if (!skip(rest, "sip:") || !take_word(rest, '+', &uri->user) || !skip(rest, "@") ||
        !take_host_and_port(rest, &uri->host, &uri->port))
        return false;

    const char *parameters = rest->p;

    if (!skip_parameters(rest))
        return false;
    uri->params = between(parameters, *rest);
    return true;
}

bool plain_uri(struct pl text, struct uri *uri)
{
    uint32_t ip;

    if (!take_uri(&text, uri) || text.l > 0)
        return false;
    uri->af = ip_parse(uri->host.p, uri->host.l, &ip) ? AF_INET : AF_UNSPEC;
    return true;
}

bool plain_name_address(struct pl value, struct name_address *address)
{
    struct pl rest = value;
    struct uri uri;

    if (!skip(&rest, "<") || !take_uri(&rest, &uri))
        return false;
    address->display_name = (struct pl){value.p, 0};
    address->uri = between(value.p + 1, rest);
    if (!skip(&rest, ">"))
        return false;
    address->parameters = rest.l > 0 ? rest : pl_null;
    return true;
}

bool plain_via(struct pl value, struct sip_via *via)
{
    struct sip_via read = {.val = value, .tp = SIP_TRANSP_UDP};
    struct pl rest = value;
    struct pl host;
    uint16_t port = 0;
    uint32_t ip = 0;

    if (!skip(&rest, "SIP/2.0/UDP ") || !take_host_and_port(&rest, &host, &port) ||
        !ip_parse(host.p, host.l, &ip))
        return false;
    read.sentby = between(host.p, rest);
    read.params = rest;
    if (!skip(&rest, ";branch=") || !take_word(&rest, '_', &read.branch) ||
        !skip_parameters(&rest) || rest.l > 0)
        return false;
    sa_set_in(&read.addr, ip, port);
    *via = read;
    return true;
}
