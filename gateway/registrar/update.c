/* Carries out a REGISTER whose console is known. A console has one binding, and the newest wins. */
#include <string.h>
#include <time.h>

#include "base/counters.h"
#include "base/host.h"
#include "registrar/request.h"
#include "sip/uri.h"

/* What the Contacts of a request come to. */
enum {
    LONGEST_ON_A_CONNECTION_MS = 60000,
};

struct wish {
    struct pl contact; /* the first that is to be bound, if any */
    uint32_t seconds;
    bool ends_binding;
};

static bool is_own_address(const struct console_config *console, struct pl address_of_record)
{
    struct number user = uri_number(address_of_record);
    struct uri uri;

    for (size_t i = 0; i < console->number_count; i++) {
        if (strcmp(user.text, console->numbers[i].text) == 0)
            return true;
    }
    return strcmp(user.text, console->username) == 0 ||
           (uri_parse(address_of_record, &uri) && pl_strcmp(&uri.user, console->username) == 0);
}

/* A value that is missing, malformed or huge asks for all that it can get. */
static uint32_t seconds_asked(const struct message *message, struct pl contact_parameters)
{
    struct pl value = message_header(message, HEADER_EXPIRES);
    uint32_t seconds;

    span_parameter(contact_parameters, "expires", &value);
    return span_to_number(value, &seconds) ? seconds : UINT32_MAX;
}

/* It is to be a Request-URI, which has no headers (RFC 3261 19.1.1). */
static bool is_usable_contact(struct pl contact)
{
    struct uri uri;

    return uri_parse(contact, &uri) && uri.headers.l == 0 &&
           (span_is(uri.scheme, "sip") || span_is(uri.scheme, "sips"));
}

/* Returns what is wrong with the Contacts, or NULL. */
static const char *read_wish(const struct message *message, const struct binding *binding,
                             struct wish *wish)
{
    size_t contacts = 0;
    bool has_star = false;

    SIP_FOREACH_VALUE (cursor, message, HEADER_CONTACT) {
        struct name_address contact;

        contacts++;
        if (span_is(cursor.value, "*")) {
            has_star = true;
            continue;
        }
        if (!name_address_parse(cursor.value, &contact) || !is_usable_contact(contact.uri))
            return "bad Contact";

        uint32_t seconds = seconds_asked(message, contact.parameters);

        if (seconds == 0) {
            wish->ends_binding |= binding && uris_match(contact.uri, binding->contact);
        } else if (!wish->contact.p) {
            wish->contact = contact.uri;
            wish->seconds = seconds;
        }
    }
    if (has_star && (contacts > 1 || seconds_asked(message, (struct pl){0}) != 0))
        return "a Contact of * stands alone, with Expires: 0";
    wish->ends_binding |= has_star && binding;
    return NULL;
}

static bool is_out_of_order(const struct message *message, const struct binding *binding)
{
    return binding && message_header_count(message, HEADER_CONTACT) > 0 &&
           pl_cmp(&binding->call_id, &message->call_id) == 0 && message->cseq <= binding->cseq;
}

/* Calls are told apart by their source, so one source cannot be two consoles. */
static void displace_others(const struct registrar *registrar, const struct account *account)
{
    struct le *element;

    LIST_FOREACH (&registrar->accounts, element) {
        struct account *other = element->data;

        if (other != account && other->binding &&
            other->peer->listener == account->peer->listener &&
            address_equal(other->binding->source, account->binding->source))
            account_unbind(other, "another console registered from its address");
    }
}

static bool grant(const struct register_request *request, struct account *account,
                  const struct wish *wish)
{
    const struct message *message = request->message;
    const struct binding binding = {message->source, wish->contact, message->call_id, message->cseq,
                                    message_header(message, HEADER_USER_AGENT)};
    uint64_t longest_ms = account_config(account)->console->longest_registration_ms;

    /* A console that has lost its connection cannot be called until it registers again. */
    if (message->source.transport != TRANSPORT_UDP)
        longest_ms = MIN(longest_ms, LONGEST_ON_A_CONNECTION_MS);
    if (!account_bind(account, &binding, MIN(wish->seconds * UINT64_C(1000), longest_ms)))
        return false;
    displace_others(request->registrar, account);
    count(COUNT_REGISTRATIONS);
    return true;
}

/* Telephones set their clocks by it (RFC 3261 10.2.5). */
static void write_date(struct text *headers)
{
    time_t now = host_wall_clock() / 1000;
    struct tm parts;
    char line[sizeof "Date: Sat, 13 Nov 2010 23:29:00 GMT\r\n"];

    if (gmtime_r(&now, &parts) &&
        strftime(line, sizeof line, "Date: %a, %d %b %Y %T GMT\r\n", &parts))
        text_add(headers, line);
}

static void confirm(struct register_request *request, const struct account *account)
{
    struct text *headers = &request->content.headers;
    const struct binding *binding = account_live_binding(account);

    request->status = 200;
    if (binding)
        text_format(headers, "Contact: <%s>;expires=%u\r\n", binding->contact.p,
                    account_seconds_left(account));
    write_date(headers);
}

static struct refusal carry_out(const struct register_request *request, struct account *account)
{
    const struct message *message = request->message;
    struct wish wish = {0};
    const char *fault = read_wish(message, account->binding, &wish);

    if (!is_own_address(account_config(account)->console, message->to.uri))
        return (struct refusal){403, "To is neither the console's username nor one of its numbers"};
    if (fault)
        return (struct refusal){400, fault};
    if (is_out_of_order(message, account->binding))
        return (struct refusal){500, "CSeq is out of order"};
    if (wish.contact.p && !grant(request, account, &wish))
        return (struct refusal){500, "out of memory"};
    if (!wish.contact.p && wish.ends_binding)
        account_unbind(account, "it signed off");
    return (struct refusal){0};
}

void request_update(struct register_request *request, struct account *account)
{
    struct refusal refusal = carry_out(request, account);

    if (!refusal.status) {
        confirm(request, account);
        return;
    }
    log_warning(NULL, "console %s: refused REGISTER with %u: %s", account_config(account)->name,
                refusal.status, refusal.why);
    request_refuse(request, refusal.status, refusal.why);
}
