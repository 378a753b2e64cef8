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

static int compare_sources(const struct claim *a, const struct claim *b)
{
    int order = compare_addresses(a->peer->listen, b->peer->listen);

    if (order == 0)
        order = compare_addresses(a->source->address, b->source->address);
    return order ? order : strcmp(name_of(a), name_of(b));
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
                       "address: %s:%u is also peer \"%s\" (line %u) on the same listener; "
                       "their calls could not be told apart",
                       host, source->address.port, first->peer->name, first->line);
}

static void check_claims(struct findings *findings, struct claim *claims, size_t count)
{
    const struct claim *first = claims;

    qsort(claims, count, sizeof *claims, compare_claims);
    for (size_t i = 1; i < count; i++) {
        if (compare_sources(first, &claims[i]) == 0)
            refuse_claim(findings, &claims[i], first);
        else
            first = &claims[i];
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
    for (size_t i = 0; i < peer->address_count; i++) {
        if (address_equal(peer->addresses[i].address, peer->listen))
            findings_error(&loader->findings, keys_line(section, "address"),
                           "address: %s is our own listen address; give the peer's",
                           address_text(peer->listen).text);
    }
}

void peer_addresses_check(struct loader *loader)
{
    struct claim *claims = arena_array(
        &loader->scratch, loader->config->peer_count * CONFIG_MAX_ADDRESSES, sizeof *claims);
    size_t count = 0;

    if (!claims)
        return;
    for (struct section *section = loader->document.sections; section; section = section->next) {
        const struct peer_config *peer = section->settings;

        /* A listener that is missing or refused has no port. */
        if (section->type != &peer_section || peer->listen.port == 0)
            continue;
        check_listener(loader, section);
        for (size_t i = 0; i < peer->address_count; i++)
            claims[count++] =
                (struct claim){peer, &peer->addresses[i], keys_line(section, "address")};
    }
    check_claims(&loader->findings, claims, count);
}
