/* The headers of TS 103 389 8.3.8, and the bodies of RFC 7866 9.1. */
#include <stdio.h>
#include <string.h>

#include "base/random.h"
#include "recorder/recording.h"
#include "sip/body.h"
#include "sip/capabilities.h"
#include "sip/uri.h"

enum {
    PART_FRAMING_SIZE = 256,
};

/* TS 103 389 6.3.6.2 allows only numbers. */
void session_write_our_uri(const struct session *session, const char *host, struct text *uri)
{
    const struct number *calling = &session->feed->recording->metadata.calling;

    write_uri(uri, session->peer,
              number_kind(calling) == NUMBER_OTHER ? &(struct number){"0"} : calling, host);
}

void session_start_content(const struct session *session, struct session_content *message)
{
    struct text *headers = &message->content.headers;
    enum transport transport = session->address.transport;

    content_init(&message->content);
    message->content.body = text_in(message->body, sizeof message->body);
    text_add(headers, "Contact: <");
    session_write_our_uri(session, uri_host(local_address(session->peer, transport)).text, headers);
    text_format(headers, "%s>;+sip.src\r\n", transport == TRANSPORT_TCP ? ";transport=tcp" : "");
    write_allow(headers, session->peer);
    write_supported(headers, session->peer);
}

static void write_call_info(const struct session *session, struct text *headers)
{
    const struct recording *recording = session->feed->recording;

    text_add(headers, "Call-Info: ");
    for (size_t i = 0; i < session->streams.line_count; i++) {
        if (session->streams.lines[i].player)
            text_format(headers, "<urn:etsi:csid:%s.%zu>;purpose=etsi-csid, ", recording->id,
                        i + 1);
    }
    text_format(headers, "<http://%s" SHELF_PATH "%s>;purpose=info\r\n",
                address_text(recording->service->config->gateway.http).text,
                session->feed->document_name);
}

void session_start_request(const struct session *session, enum method method,
                           struct session_content *message)
{
    struct text *headers = &message->content.headers;

    session_start_content(session, message);
    write_requirements(headers, session->peer, method);
    session_timer_request(&session->session_timer, session->peer, !session->dialog, headers);
    if (method == METHOD_INVITE) {
        write_priority(headers, session->feed->recording->metadata.priority);
        write_call_info(session, headers);
    }
}

/* As much of it as fits in a message; the whole is at the URL. NULL if none does. */
static char *metadata_that_fits(const struct session *session)
{
    const struct feed *feed = session->feed;
    size_t room =
        SESSION_BODY_SIZE - sizeof session->streams.described - 2 * (size_t)PART_FRAMING_SIZE;

    for (enum metadata_extent extent = METADATA_WHOLE; extent <= METADATA_PRESENT; extent++) {
        char *xml = metadata_xml(&feed->recording->metadata, &feed->coverage, extent);

        if (xml && strlen(xml) <= room)
            return xml;
        mem_deref(xml);
    }
    log_warning(session->call.text, "recorder %s: the metadata does not fit in a SIP message",
                session->peer->base.config->name);
    return NULL;
}

static bool takes_metadata(const struct session *session)
{
    return session->peer->base.config->recorder->metadata_in_invite;
}

void session_write_offer(struct session *session, struct session_content *message)
{
    struct content *content = &message->content;
    bool wants_metadata = takes_metadata(session) || (session->dialog && !session->told.revision);
    char *xml = wants_metadata ? metadata_that_fits(session) : NULL;
    char boundary[TAG_SIZE];

    if (!xml) {
        content->type = TYPE_SDP;
        streams_write_offer(&session->streams, &content->body);
        return;
    }
    random_token(boundary, sizeof boundary);
    snprintf(message->type, sizeof message->type, "multipart/mixed;boundary=%s", boundary);
    content->type = message->type;
    text_format(&content->body, "--%s\r\nContent-Type: " TYPE_SDP "\r\n\r\n", boundary);
    streams_write_offer(&session->streams, &content->body);
    text_format(&content->body,
                "\r\n--%s\r\nContent-Type: " TYPE_METADATA
                "\r\nContent-Disposition: recording-session\r\n\r\n%s\r\n--%s--\r\n",
                boundary, xml, boundary);
    mem_deref(xml);
}

struct told session_wanted(const struct session *session)
{
    const struct metadata *metadata = &session->feed->recording->metadata;

    /* Unless it asks for the metadata, a recorder that fetches it is never out of date. */
    return (struct told){takes_metadata(session) ? metadata->revision : 1, metadata->priority,
                         session->streams.mixed_label};
}

void session_note_abilities(struct session *session, const struct message *message)
{
    if (message_header(message, HEADER_ALLOW).p)
        session->allows_update = message_lists(message, HEADER_ALLOW, "UPDATE");
}
