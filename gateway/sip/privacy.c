#include "sip/privacy.h"

#include "sip/fields.h"
#include "sip/uri.h"

#define ANONYMOUS_HOST "anonymous.invalid" /* RFC 3323 4.1.1.3 */

bool privacy_lists(const struct message *message, const char *value)
{
    SIP_FOREACH_VALUE (cursor, message, HEADER_PRIVACY) {
        struct pl rest = cursor.value;

        while (rest.l > 0) {
            if (span_is(span_trim(span_take(&rest, ';')), value))
                return true;
        }
    }
    return false;
}

static bool is_anonymous(struct pl text)
{
    struct uri uri;

    return uri_parse(text, &uri) &&
           (span_is(uri.user, ANONYMOUS_USER) || span_is(uri.host, ANONYMOUS_HOST));
}

bool asks_for_privacy(const struct message *message)
{
    return privacy_lists(message, "id") || privacy_lists(message, "user") ||
           privacy_lists(message, "header") ||
           (message->is_request && !message->to.tag.l && is_anonymous(message->from.uri));
}

void write_caller_uri(struct text *text, const struct sip_peer *peer,
                      const struct party_state *caller)
{
    bool is_nameless = caller->withheld && span_is(span_of(caller->number.text), ANONYMOUS_USER);

    write_uri(text, peer, &caller->number, is_nameless ? ANONYMOUS_HOST : local_host(peer).text);
}

/* TS 103 389 6.4.2 knows no value but "none", and such a peer has only its fallback number. */
void write_privacy(struct text *headers, const struct sip_peer *peer,
                   const struct party_state *caller)
{
    const struct peer_traits *traits = peer->base.traits;

    if (caller->withheld && traits->is_trusted_with_withheld)
        text_add(headers, "Privacy: id;user\r\n");
    else if (caller->withheld && !traits->takes_numbers_only)
        text_add(headers, "Privacy: id\r\n");
}
