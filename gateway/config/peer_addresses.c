#include "config/peer_addresses.h"

#include <stdlib.h>
#include <string.h>

/* One peer's claim to what arrives from an address at a listener. */
struct claim {
    const struct peer_config *peer;
    const struct address_config *source;
    unsigned line;
};

static int compare_numbers(uint32_t a, uint32_t b)
{
    return (a > b) - (a < b);
}

static int compare_addresses(struct address a, struct address b)
{
    return a.ip != b.ip ? compare_numbers(a.ip, b.ip) : compare_numbers(a.port, b.port);
}

static const char *name_of(const struct claim *claim)
{
    return claim->source->name ? claim->source->name : "";
}

static int compare_hosts(const struct claim *a, const struct claim *b)
{
    int order = compare_addresses(a->peer->listen, b->peer->listen);

    if (order == 0)
        order = compare_numbers(a->source->address.ip, b->source->address.ip);
    return order ? order : strcmp(name_of(a), name_of(b));
}

static int compare_sources(const struct claim *a, const struct claim *b)
{
    int order = compare_hosts(a, b);

    return order ? order : compare_numbers(a->source->address.port, b->source->address.port);
}

static int compare_claims(const void *left, const void *right)
{
    const struct claim *a = left;
    const struct claim *b = right;
    int order = compare_sources(a, b);

    return order ? order : compare_numbers(a->line, b->line);
}

static void refuse_claim(struct findings *findings, const struct claim *claim,
                         const struct claim *first)
{
    const struct address_config *source = claim->source;
    struct address_text ip = ip_text(source->address.ip);
    const char *host = source->name ? source->name : ip.text;

    if (claim->peer == first->peer)
        findings_error(findings, claim->line, "address: %s:%u is listed twice", host,
                       source->address.port);
    else
        findings_error(findings, claim->line,
                       "address: %s:%u is also \"%s\" (line %u) on the same listener; "
                       "their calls could not be told apart",
                       host, source->address.port, first->peer->name, first->line);
}

static bool takes_plain_tcp(const struct peer_config *peer)
{
    return peer->tcp && peer->tls != SECURITY_REQUIRED;
}

static bool connect_alike(const struct peer_config *a, const struct peer_config *b)
{
    if (takes_plain_tcp(a) && takes_plain_tcp(b))
        return true;
    return a->tls != SECURITY_OFF && b->tls != SECURITY_OFF &&
           strcmp(a->tls_name ? a->tls_name : "", b->tls_name ? b->tls_name : "") == 0;
}

/* A connection comes from any port, so only its host and certificate say whose it is. */
static void check_connections(struct findings *findings, const struct claim *claims, size_t index)
{
    const struct claim *claim = &claims[index];

    while (index-- > 0 && compare_hosts(&claims[index], claim) == 0) {
        const struct claim *other = &claims[index];

        if (other->peer != claim->peer && connect_alike(other->peer, claim->peer)) {
            findings_warning(findings, claim->line,
                             "address: \"%s\" (line %u) has the same host and listener, so the "
                             "connections that the two open cannot be told apart",
                             other->peer->name, other->line);
            return;
        }
    }
}

static void check_claims(struct findings *findings, struct claim *claims, size_t count)
{
    const struct claim *first = claims;

    qsort(claims, count, sizeof *claims, compare_claims);
    for (size_t i = 1; i < count; i++) {
        if (compare_sources(first, &claims[i]) == 0) {
            refuse_claim(findings, &claims[i], first);
        } else {
            first = &claims[i];
            check_connections(findings, claims, i);
        }
    }
}

static struct address tls_address(const struct peer_config *peer)
{
    return (struct address){peer->listen.ip, peer->tls_port};
}

/* A TCP port of ours, and what a section wants it for. */
struct stream_port {
    struct address address;
    const struct section *section;
    enum transport transport;
};

static struct address listen_of(const struct stream_port *port)
{
    return ((const struct peer_config *)port->section->settings)->listen;
}

static unsigned line_of(const struct stream_port *port)
{
    bool chosen = port->transport == TRANSPORT_TLS && keys_line(port->section, "tls_port");

    return keys_line(port->section, chosen ? "tls_port" : "listen");
}

static int compare_stream_ports(const void *left, const void *right)
{
    const struct stream_port *a = left;
    const struct stream_port *b = right;
    int order = compare_addresses(a->address, b->address);

    if (order == 0)
        order = compare_numbers(a->transport, b->transport);
    return order ? order : compare_numbers(a->section->line, b->section->line);
}

static void check_stream_ports(struct findings *findings, struct stream_port *ports, size_t count)
{
    const struct stream_port *first = ports;

    qsort(ports, count, sizeof *ports, compare_stream_ports);
    for (const struct stream_port *port = ports; port < ports + count; port++) {
        if (!address_equal(first->address, port->address))
            first = port;
        else if (first->transport != port->transport)
            findings_error(findings, line_of(port),
                           "%s cannot take TLS, since it takes plain TCP (line %u); "
                           "choose another \"tls_port\"",
                           address_text(port->address).text, line_of(first));
        else if (!address_equal(listen_of(first), listen_of(port)))
            findings_error(findings, line_of(port),
                           "%s is already the TLS port of the listener %s (line %u); "
                           "choose another \"tls_port\"",
                           address_text(port->address).text, address_text(listen_of(first)).text,
                           line_of(first));
    }
}

static void check_listener(struct loader *loader, const struct section *section)
{
    const struct peer_config *peer = section->settings;
    const struct media_config *media = &loader->config->media;

    if (peer->listen.port >= media->first_port && peer->listen.port <= media->last_port)
        findings_error(&loader->findings, keys_line(section, "listen"),
                       "listen: port %u is among the media ports %u-%u; change it, or \"ports\" "
                       "in [media]",
                       peer->listen.port, media->first_port, media->last_port);
    if (takes_plain_tcp(peer) && address_equal(peer->listen, loader->config->gateway.http))
        findings_error(&loader->findings, keys_line(section, "listen"),
                       "listen: %s cannot take SIP over TCP, since it is \"http\" in [gateway]",
                       address_text(peer->listen).text);
    for (size_t i = 0; i < peer->address_count; i++) {
        struct address theirs = peer->addresses[i].address;

        if (address_equal(theirs, peer->listen) ||
            (peer->tls != SECURITY_OFF && address_equal(theirs, tls_address(peer))))
            findings_error(&loader->findings, keys_line(section, "address"),
                           "address: %s is our own listen address; give the peer's",
                           address_text(theirs).text);
    }
}

/* A listener that is missing or refused has no port. */
static bool has_listener(const struct section *section)
{
    const struct peer_config *peer = section->settings;

    return (section->type == &peer_section || section->type == &console_section ||
            section->type == &recorder_section) &&
           peer->listen.port != 0;
}

/* RFC 5086 tells pseudowires apart by their port, and each has a socket of its own. */
static void check_pseudowire(struct loader *loader, const struct section *section)
{
    const struct peer_config *peer = section->settings;

    for (const struct section *other = loader->document.sections; other; other = other->next) {
        const struct peer_config *rival = other->settings;

        if (other == section || !has_listener(other) || !address_equal(rival->listen, peer->listen))
            continue;
        if (rival->profile != PROFILE_DSS1 || other->line < section->line) {
            findings_error(
                &loader->findings, keys_line(section, "listen"),
                "listen: %s is also that of \"%s\" (line %u); an E1 needs a port of its own",
                address_text(peer->listen).text, rival->name, keys_line(other, "listen"));
            return;
        }
    }
}

void peer_addresses_check(struct loader *loader)
{
    size_t peer_count = loader->config->peer_count;
    struct claim *claims =
        arena_array(&loader->scratch, peer_count * CONFIG_MAX_ADDRESSES, sizeof *claims);
    struct stream_port *ports = arena_array(&loader->scratch, 2 * peer_count, sizeof *ports);
    size_t claim_count = 0;
    size_t port_count = 0;

    if (!claims || !ports)
        return;
    for (struct section *section = loader->document.sections; section; section = section->next) {
        const struct peer_config *peer = section->settings;

        if (!has_listener(section))
            continue;
        check_listener(loader, section);
        if (peer->profile == PROFILE_DSS1) {
            check_pseudowire(loader, section);
            continue;
        }
        for (size_t i = 0; i < peer->address_count; i++)
            claims[claim_count++] =
                (struct claim){peer, &peer->addresses[i], keys_line(section, "address")};
        if (takes_plain_tcp(peer))
            ports[port_count++] = (struct stream_port){peer->listen, section, TRANSPORT_TCP};
        if (peer->tls != SECURITY_OFF && peer->tls_port != 0)
            ports[port_count++] = (struct stream_port){tls_address(peer), section, TRANSPORT_TLS};
    }
    check_claims(&loader->findings, claims, claim_count);
    check_stream_ports(&loader->findings, ports, port_count);
}
