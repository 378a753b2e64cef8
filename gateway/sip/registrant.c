#include "sip/registrant.h"

#include <string.h>

#include "base/random.h"
#include "sip/client.h"
#include "sip/fields.h"
#include "sip/uri.h"

enum {
    EXPIRES_SECONDS = 3600, /* table 5.1 */
};

static bool is_wanted(const struct sip_peer *peer)
{
    return peer->profile->needs_registration && !peer->registrant.is_barred && !peer->is_removed;
}

bool registrant_is_missing(const struct sip_peer *peer)
{
    return peer->profile->needs_registration && !peer->registrant.is_registered;
}

bool registrant_admits(const struct sip_peer *peer, struct address address)
{
    return !peer->profile->needs_registration ||
           (peer->registrant.is_registered && address_equal(address, peer->registrant.server));
}

static bool is_current(const struct sip_peer *peer, struct address address)
{
    const struct peer_address *known = peer_address_find(peer, address);

    return known && !known->retired;
}

/* The address after the last one that was tried, round the list. Returns how many there are. */
static size_t find_next_server(const struct sip_peer *peer, struct address *next)
{
    bool follows_last = false;
    size_t found = 0;
    struct le *element;

    LIST_FOREACH (&peer->addresses, element) {
        const struct peer_address *address = element->data;

        if (address->retired)
            continue;
        if (found++ == 0 || follows_last)
            *next = address->address;
        follows_last = address_equal(address->address, peer->registrant.asked);
    }
    return found;
}

static void send_register(void *owner);

static void send_after(struct sip_peer *peer, uint64_t delay_ms)
{
    peer->registrant.next.standing = true;
    timer_start(&peer->registrant.next, delay_ms, send_register, peer);
}

void registrant_stop(struct sip_peer *peer)
{
    struct registrant *registrant = &peer->registrant;

    timer_stop(&registrant->next);
    timer_stop(&registrant->expiry);
    if (registrant->transaction)
        client_forget(registrant->transaction);
    registrant->transaction = NULL;
    registrant->is_registered = false;
}

static void start_over(struct sip_peer *peer)
{
    registrant_stop(peer);
    peer->registrant.asked = (struct address){0};
    peer->registrant.failures = 0;
    if (is_wanted(peer))
        send_after(peer, 0);
}

static void lose(struct sip_peer *peer, const char *how)
{
    log_warning(NULL, "peer %s: not registered: the registration at %s %s", peer->base.config->name,
                address_text(peer->registrant.server).text, how);
    timer_stop(&peer->registrant.expiry);
    peer->registrant.is_registered = false;
}

/* Only the server that holds it can end it early: by a 4xx, or by granting no time. */
static bool ends_registration(const struct registrant *registrant, const struct message *response)
{
    return response && registrant->is_registered &&
           address_equal(registrant->asked, registrant->server) &&
           (response->status < 300 || response->status / 100 == 4);
}

/* Each address has its turn, and then there is a pause. What we hold stays valid meanwhile. */
static void fail(struct sip_peer *peer, const struct message *response)
{
    struct registrant *registrant = &peer->registrant;
    const struct peer_config *config = peer->base.config;
    struct address next;
    uint32_t seconds = 0;

    if (response)
        log_warning(NULL, "peer %s: REGISTER failed: %s answered %u%s", config->name,
                    address_text(registrant->asked).text, response->status,
                    response->status < 300 ? " and granted no time" : "");
    else
        log_warning(NULL, "peer %s: REGISTER failed: %s is silent", config->name,
                    address_text(registrant->asked).text);
    if (ends_registration(registrant, response))
        lose(peer, "was ended");
    registrant->is_retrying = true;
    if (++registrant->failures < find_next_server(peer, &next)) {
        send_after(peer, 0);
        return;
    }
    registrant->failures = 0;
    if (response)
        read_retry_after(response, &seconds);
    send_after(peer,
               MAX(config->satellite.register_retry_ms, MIN(seconds, EXPIRES_SECONDS) * 1000));
}

static bool is_our_contact(const struct sip_peer *peer, struct pl uri)
{
    struct number user = uri_number(uri);
    struct address address = {0};

    if (!uri_address(uri, &address) || !number_equal(&user, &peer->base.config->satellite.imsi))
        return false;
    return address.ip == peer->listener->address.ip &&
           (address.port ? address.port : SIP_DEFAULT_PORT) == peer->listener->address.port;
}

/* RFC 3261 10.2.4: what our own Contact says comes before Expires. */
static uint32_t granted_seconds(const struct sip_peer *peer, const struct message *response)
{
    uint32_t seconds;

    SIP_FOREACH_VALUE (cursor, response, HEADER_CONTACT) {
        struct name_address contact;
        struct pl expires;

        if (name_address_parse(cursor.value, &contact) && is_our_contact(peer, contact.uri) &&
            span_parameter(cursor.value, "expires", &expires) && span_to_number(expires, &seconds))
            return MIN(seconds, EXPIRES_SECONDS);
    }
    if (span_to_number(message_header(response, HEADER_EXPIRES), &seconds))
        return MIN(seconds, EXPIRES_SECONDS);
    return EXPIRES_SECONDS;
}

/* A REGISTER is out or planned, and goes on. */
static void on_expiry(void *owner)
{
    lose(owner, "has run out");
}

static void on_response(void *owner, struct client_transaction *transaction,
                        const struct message *response)
{
    struct sip_peer *peer = owner;
    struct registrant *registrant = &peer->registrant;

    (void)transaction;
    if (response && response->status < 200)
        return;
    registrant->transaction = NULL;

    uint32_t seconds = response && response->status < 300 ? granted_seconds(peer, response) : 0;
    struct peer_address *server = peer_address_find(peer, registrant->asked);

    if (!seconds || !server || server->retired) {
        fail(peer, response);
        return;
    }
    if (!registrant_admits(peer, registrant->asked))
        log_info(NULL, "peer %s: registered at %s for %us", peer->base.config->name,
                 address_text(registrant->asked).text, seconds);
    registrant->server = registrant->asked;
    registrant->is_registered = true;
    registrant->is_retrying = false;
    registrant->failures = 0;
    registrant->expiry.standing = true;
    timer_start(&registrant->expiry, seconds * UINT64_C(1000), on_expiry, peer);
    send_after(peer, seconds * UINT64_C(1000) / 2);
    health_note_registration(server);
}

/* Table 5.1. */
static void send_register(void *owner)
{
    struct sip_peer *peer = owner;
    struct registrant *registrant = &peer->registrant;
    const struct peer_config *config = peer->base.config;
    struct address server = registrant->server;
    char tag[TAG_SIZE];
    struct content content;
    TEXT_ON_STACK(domain, URI_SIZE);
    TEXT_ON_STACK(user, URI_SIZE);

    bool is_refresh = registrant->is_registered && registrant->failures == 0;

    /* Without an address, DNS has yet to answer. */
    if (!is_refresh && find_next_server(peer, &server) == 0)
        return;
    registrant->asked = server;
    if (!registrant->call_id[0])
        random_token(registrant->call_id, sizeof registrant->call_id);
    random_token(tag, sizeof tag);
    text_format(&domain, "sip:%s", config->domain);
    text_format(&user, "sip:%s@%s", config->satellite.imsi.text, config->domain);
    content_init(&content);
    text_format(&content.headers,
                "Contact: <sip:%s@%s>\r\nExpires: %d\r\nUser-Agent: railgate/%s\r\n",
                config->satellite.imsi.text, address_text(peer->listener->address).text,
                EXPIRES_SECONDS, RAILGATE_VERSION);

    struct packet *packed = content_pack(&content);
    struct request request = {
        .method = METHOD_REGISTER,
        .uri = span_of(domain.start),
        .from = {span_of(user.start), span_of(tag)},
        .to = {.uri = span_of(user.start)},
        .call_id = span_of(registrant->call_id),
        .cseq = ++registrant->cseq,
        .max_forwards = MAX_FORWARDS,
        .content = packed,
    };

    if (packed)
        registrant->transaction = client_begin_standing(peer, server, &request, on_response, peer);
    mem_deref(packed);
    if (!registrant->transaction)
        send_after(peer, config->satellite.register_retry_ms);
}

void registrant_allow(struct sip_peer *peer, bool allowed)
{
    if (peer->registrant.is_barred != allowed)
        return;
    peer->registrant.is_barred = !allowed;
    start_over(peer);
}

void registrant_note_addresses(struct sip_peer *peer)
{
    const struct registrant *registrant = &peer->registrant;
    struct address in_use = registrant->is_registered ? registrant->server : registrant->asked;

    if (peer->profile->needs_registration && !is_current(peer, in_use))
        start_over(peer);
}

void registrant_doubt(struct sip_peer *peer)
{
    const struct registrant *registrant = &peer->registrant;

    if (registrant->is_registered && !registrant->transaction && !registrant->is_retrying)
        send_after(peer, 0);
}

void registrant_reconfigure(struct sip_peer *peer, const struct peer_config *next)
{
    const struct peer_config *running = peer->base.config;

    if (peer->profile->needs_registration &&
        (!number_equal(&running->satellite.imsi, &next->satellite.imsi) ||
         strcmp(running->domain, next->domain) != 0))
        start_over(peer);
}
