#include <string.h>

#include "messages.h"
#include "registrar/digest.h"
#include "registrar/request.h"
#include "sip/fields.h"
#include "sip/session_timer.h"
#include "sip/uri.h"

static struct sip_peer plain_peer(void)
{
    static const struct peer_config config = {
        .local_domain = "fts.example", .session_expires_ms = 600000, .min_se_ms = 90000};

    static struct listener listener;

    return (struct sip_peer){.base = {.traits = &plain_profile.traits, .config = &config},
                             .listener = &listener,
                             .profile = &plain_profile};
}

/* All that crosses the gateway in a header. */
struct fields {
    int priority;
    struct release release;
    struct number identity;
    struct history history;
};

static struct fields read_fields(const struct message *message)
{
    struct fields fields = {read_priority(message), read_release(message, NULL)};

    read_asserted_identity(message, NULL, &fields.identity);
    read_history(message, NULL, &fields.history);
    CHECK(fields.priority >= PRIORITY_NOT_GIVEN && fields.priority <= MLPP_LOWEST_PRIORITY);
    CHECK(fields.release.cause >= 1 && fields.release.cause <= CAUSE_MAX);
    CHECK(is_printable(fields.release.text) && is_printable(fields.identity.text));
    return fields;
}

static struct fields rewritten(const struct fields *fields)
{
    struct sip_peer peer = plain_peer();
    TEXT_ON_STACK(headers, 8192);

    if (fields->priority != PRIORITY_NOT_GIVEN)
        write_priority(&headers, (unsigned)fields->priority);
    write_uui(&headers, &fields->release.uui);
    write_reason(&headers, &fields->release);
    if (fields->identity.text[0])
        write_asserted_identity(&headers, &peer, &fields->identity, fields->release.text);
    write_history(&headers, &peer, &fields->history);
    CHECK(!headers.overflowed && is_whole_lines(headers.start));

    struct message *message = request_ending_with(headers.start, headers.length);
    struct fields again = read_fields(message);

    CHECK(!message->fault.status);
    mem_deref(message);
    return again;
}

static void check_crossing(const struct message *message)
{
    struct fields read = read_fields(message);
    struct fields again = rewritten(&read);

    CHECK(again.priority == read.priority);
    CHECK(uui_equal(&again.release.uui, &read.release.uui));
    CHECK(again.release.cause == read.release.cause);
    CHECK(!read.release.text[0] || strcmp(again.release.text, read.release.text) == 0);
    CHECK(again.release.detail.reason_status == read.release.detail.reason_status);
    CHECK(number_equal(&again.identity, &read.identity));
    CHECK(again.history.length == read.history.length);
    for (size_t i = 0; i < read.history.length; i++) {
        const struct history_entry *entry = &read.history.entries[i];

        CHECK(strcmp(again.history.entries[i].number.text,
                     entry->withheld ? ANONYMOUS_USER : entry->number.text) == 0);
        CHECK(again.history.entries[i].diversion == entry->diversion);
        CHECK(again.history.entries[i].withheld == entry->withheld);
    }
}

static void check_uri(struct pl uri, const struct message *message)
{
    struct number number = uri_number(uri);
    struct address address;
    struct dialog_name name;
    TEXT_ON_STACK(replaces, URI_SIZE);

    CHECK(is_printable(number.text) && !strchr(number.text, ' '));
    uri_address(uri, &address);
    uris_match(uri, message->to.uri);
    if (uri_header(uri, "Replaces", &replaces))
        read_replaces(span_of(replaces.start), &name);
}

static void check_addresses(const struct message *message)
{
    static const enum header_id ids[] = {HEADER_FROM,  HEADER_TO,           HEADER_CONTACT,
                                         HEADER_ROUTE, HEADER_RECORD_ROUTE, HEADER_REFER_TO};
    struct name_address address;
    struct pl contact;

    check_uri(message->request_uri, message);
    for (size_t i = 0; i < ARRAY_SIZE(ids); i++) {
        SIP_FOREACH_VALUE (cursor, message, ids[i]) {
            if (name_address_parse(cursor.value, &address))
                check_uri(address.uri, message);
        }
    }
    if (read_contact(message, &contact))
        CHECK(span_is_word(contact));
}

static void check_session_timer(const struct message *message)
{
    struct sip_peer peer = plain_peer();
    struct session_timer timer;
    TEXT_ON_STACK(headers, 512);

    session_timer_init(&timer, &peer);
    if (!message->is_request) {
        session_timer_raise(&timer, &peer, message);
        session_timer_take_response(&timer, &peer, message);
    } else if (session_timer_check(&peer, message, &headers)) {
        session_timer_accept(&timer, &peer, message, &headers);
    }
    CHECK(timer.interval == 0 || session_timer_lifetime(&timer) >= 60000);
    CHECK(is_whole_lines(headers.start));
}

void check_fields(const struct message *message)
{
    struct history_entry redirection = {0};
    struct pl authorization = message_header(message, HEADER_AUTHORIZATION);
    struct credentials credentials;
    struct dialog_name name;
    uint32_t seconds;

    check_crossing(message);
    check_addresses(message);
    check_session_timer(message);
    read_focus(message);
    read_rseq(message);
    read_retry_after(message, &seconds);
    SIP_FOREACH_VALUE (cursor, message, HEADER_REPLACES)
        read_replaces(cursor.value, &name);
    if (read_redirection(message, &redirection))
        CHECK(redirection.number.text[0]);
    if (authorization.p && credentials_parse(authorization, &credentials) == CREDENTIALS_READ)
        CHECK(!credentials_prove(&credentials, NULL, message->method_name));
}
