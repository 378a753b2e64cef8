/* Which way a message goes to a peer, and sending it (RFC 3261 18). */
#include <errno.h>
#include <string.h>

#include "base/counters.h"
#include "sip/connection.h"
#include "sip/fields.h"
#include "sip/leg.h"
#include "sip/tracing.h"
#include "sip/uri.h"

bool sip_peer_may_use(const struct sip_peer *peer, enum transport transport)
{
    const struct peer_config *config = peer->base.config;

    if (transport == TRANSPORT_TLS)
        return config->tls != SECURITY_OFF;
    return config->tls != SECURITY_REQUIRED && (transport == TRANSPORT_UDP || config->tcp);
}

struct address local_address(const struct sip_peer *peer, enum transport transport)
{
    struct address local = peer->listener->address;

    local.transport = transport;
    if (transport == TRANSPORT_TLS)
        local.port = peer->base.config->tls_port;
    return local;
}

/* RFC 3261 8.1.1.8 and 12.1.1. */
static bool needs_sips_contact(const struct sip_leg *leg)
{
    const char *target = leg->dialog ? leg->dialog->target : leg->peer->contact;

    return (leg->dialog && leg->dialog->invited_by_sips) ||
           (target && uri_is_sips(span_of(target)));
}

void write_contact_uri(struct text *text, const struct sip_leg *leg)
{
    enum transport transport = leg->dialog ? dialog_path(leg->dialog).transport : leg->transport;
    TEXT_ON_STACK(uri, URI_SIZE);

    write_uri(&uri, leg->peer, &leg->contact_number,
              uri_host(local_address(leg->peer, transport)).text);
    if (transport == TRANSPORT_TLS && needs_sips_contact(leg)) {
        text_format(text, "sips%s", uri.start + strlen("sip"));
        return;
    }
    text_add(text, uri.start);
    if (transport != TRANSPORT_UDP)
        text_add(text, transport == TRANSPORT_TLS ? ";transport=tls" : ";transport=tcp");
}

const char *certified_name(const struct peer_address *address, const struct address_text *ip)
{
    const char *name = address->peer->base.config->tls_name;

    if (!name)
        name = address->origin->name;
    return name ? name : ip->text;
}

bool sip_peer_is_connected(const struct sip_peer *peer, struct address remote)
{
    return remote.transport != TRANSPORT_UDP && connection_find(peer->listener, peer, remote);
}

static struct address path_to_console(const struct sip_peer *peer, struct address former)
{
    struct le *element;

    if (peer_address_find(peer, former))
        return former;
    LIST_FOREACH (&peer->addresses, element) {
        const struct peer_address *address = element->data;

        /* What began under TLS does not go on without. */
        if (!address->retired &&
            (address_is_secure(address->address) || !address_is_secure(former)))
            return address->address;
    }
    return former;
}

/* If it is, any connection from that IP leads to the same equipment. */
static bool is_alone_on_its_ip(const struct sip_peer *peer, struct address own)
{
    struct le *element;

    LIST_FOREACH (&peer->addresses, element) {
        struct address other = ((const struct peer_address *)element->data)->address;

        if (other.ip == own.ip && other.transport == own.transport && other.port != own.port)
            return false;
    }
    return true;
}

struct address sip_peer_path(const struct sip_peer *peer, struct address former)
{
    if (sip_peer_registers(peer))
        return path_to_console(peer, former);
    if (former.transport == TRANSPORT_UDP || sip_peer_is_connected(peer, former))
        return former;
    sip_peer_owns(peer, &former);

    const struct connection *any =
        connection_find(peer->listener, peer, (struct address){former.ip, 0, former.transport});

    return any && is_alone_on_its_ip(peer, former) ? any->remote : former;
}

/* We connect only to an address from the file. */
static int send_on_stream(struct listener *listener, const struct sip_peer *peer,
                          struct address destination, const struct packet *packet)
{
    struct connection *connection = connection_find(listener, peer, destination);
    const struct peer_address *own = peer ? peer_address_find(peer, destination) : NULL;

    if (!connection && own && !address_is_registered(own))
        connection = connection_open(own);
    return connection ? connection_send(connection, packet->data, packet->length) : ENOTCONN;
}

static bool send_packet(struct listener *listener, const struct sip_peer *peer,
                        struct address destination, const struct packet *packet)
{
    if (!packet) {
        count(COUNT_SIP_SEND_ERRORS);
        log_error(NULL, "cannot build a message for %s", address_text(destination).text);
        return false;
    }

    int error = destination.transport == TRANSPORT_UDP
                    ? host_socket_send(listener->socket, destination, packet->data, packet->length)
                    : send_on_stream(listener, peer, destination, packet);

    count(error ? COUNT_SIP_SEND_ERRORS : COUNT_SIP_SENT);
    if (error)
        log_warning(NULL, "cannot send to %s: %s", address_text(destination).text, strerror(error));
    else
        sip_trace_sent(listener, peer, destination, (struct pl){packet->data, packet->length});
    return !error;
}

void listener_send(struct listener *listener, struct address destination,
                   const struct packet *packet)
{
    send_packet(listener, NULL, destination, packet);
}

bool sip_peer_send(struct sip_peer *peer, struct address destination, const struct packet *packet)
{
    const char *const *barred = peer->profile->barred_headers;

    if (!packet || !barred)
        return send_packet(peer->listener, peer, destination, packet);

    struct packet *screened = packet_without(packet, barred);
    bool is_sent = send_packet(peer->listener, peer, destination, screened);

    mem_deref(screened);
    return is_sent;
}
