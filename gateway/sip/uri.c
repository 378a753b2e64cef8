#include "sip/uri.h"

#include <ctype.h>
#include <string.h>

#include "sip/message.h"
#include "sip/plain.h"

static bool is_one_of(char character, const char *set)
{
    return character && strchr(set, character);
}

bool uri_parse(struct pl text, struct uri *uri)
{
    if (text.l > MESSAGE_MAX_FIELD)
        return false;
    if (plain_uri(text, uri))
        return true;
    for (size_t i = 0; i < text.l; i++) {
        if (is_one_of(text.p[i], "<>\""))
            return false;
    }
    return span_is_word(text) && uri_decode(uri, &text) == 0 && uri->scheme.p == text.p &&
           span_is_token(uri->scheme);
}

bool name_address_parse(struct pl value, struct name_address *address)
{
    struct sip_addr decoded;
    struct uri uri;

    if (value.l == 0 || value.l > MESSAGE_MAX_FIELD)
        return false;
    if (plain_name_address(value, address))
        return true;
    if (sip_addr_decode(&decoded, &value) != 0)
        return false;

    const char *bracket = decoded.auri.p > value.p ? decoded.auri.p - 1 : value.p;

    /* libre keeps only the last word of a name that has no quotes. */
    address->display_name = span_trim((struct pl){value.p, (size_t)(bracket - value.p)});
    address->uri = span_trim(decoded.auri);
    address->parameters = decoded.params;
    return uri_parse(address->uri, &uri);
}

bool uri_is_sips(struct pl text)
{
    return span_is(span_take(&text, ':'), "sips");
}

bool uri_has_known_scheme(struct pl text, struct address source)
{
    if (uri_is_sips(text))
        return address_is_secure(source);

    struct pl scheme = span_take(&text, ':');

    return span_is(scheme, "sip") || span_is(scheme, "tel");
}

/* The character that an escape at `position` stands for, or -1 if there is none. */
static int escaped_at(struct pl text, size_t position)
{
    if (text.p[position] != '%' || position + 2 >= text.l ||
        !isxdigit((unsigned char)text.p[position + 1]) ||
        !isxdigit((unsigned char)text.p[position + 2]))
        return -1;
    return ch_hex(text.p[position + 1]) << 4 | ch_hex(text.p[position + 2]);
}

static bool is_plain_in_user(char character)
{
    return isalnum((unsigned char)character) || is_one_of(character, "-_.!~*'()&=+$");
}

/* RFC 3966 5.1.1: visual separators mean nothing in a telephone number. */
static void drop_separators(struct number *number)
{
    struct number bare = {""};
    size_t length = 0;

    for (const char *character = number->text; *character; character++) {
        if (!is_one_of(*character, "-.()"))
            bare.text[length++] = *character;
    }
    if (number_kind(&bare) != NUMBER_OTHER)
        *number = bare;
}

struct number uri_number(struct pl text)
{
    struct number number = {""};
    struct text plain = text_in(number.text, sizeof number.text);
    struct uri uri;

    if (!uri_parse(text, &uri))
        return number;

    struct pl user = span_is(uri.scheme, "tel") ? uri.host : span_head(uri.user);

    for (size_t i = 0; i < user.l; i++) {
        int escaped = escaped_at(user, i);
        char character = (char)(escaped < 0 ? user.p[i] : escaped);

        i += escaped < 0 ? 0 : 2;
        if (is_plain_in_user(character) || character == '#')
            text_add_bytes(&plain, &character, 1);
        else
            text_format(&plain, "%%%02X", (unsigned char)character);
    }
    if (plain.overflowed)
        return (struct number){""};
    drop_separators(&number);
    return number;
}

bool uri_address(struct pl text, struct address *address)
{
    struct uri uri;

    if (!uri_parse(text, &uri) || !ip_parse(uri.host.p, uri.host.l, &address->ip))
        return false;
    address->port = uri.port;
    return true;
}

bool uri_parameter(struct pl text, const char *name, struct pl *value)
{
    struct uri uri;

    return uri_parse(text, &uri) && span_parameter(uri.params, name, value);
}

bool uri_header(struct pl text, const char *name, struct text *value)
{
    struct uri uri;

    if (!uri_parse(text, &uri) || uri.headers.l == 0)
        return false;
    pl_advance(&uri.headers, 1);
    while (uri.headers.l > 0) {
        struct pl header = span_take(&uri.headers, '&');

        if (!span_is(span_take(&header, '='), name))
            continue;
        for (size_t i = 0; i < header.l; i++) {
            int escaped = escaped_at(header, i);
            char character = (char)(escaped < 0 ? header.p[i] : escaped);

            i += escaped < 0 ? 0 : 2;
            text_add_bytes(value, iscntrl((unsigned char)character) ? " " : &character, 1);
        }
        return !value->overflowed;
    }
    return false;
}

void uri_write_user(struct text *text, const struct number *number)
{
    struct pl user = span_of(number->text);

    for (size_t i = 0; i < user.l; i++) {
        if (is_plain_in_user(user.p[i]) || escaped_at(user, i) >= 0)
            text_add_bytes(text, &user.p[i], 1);
        else
            text_format(text, "%%%02X", (unsigned char)user.p[i]);
    }
}

struct address_text uri_host(struct address address)
{
    return address.port == SIP_DEFAULT_PORT && !address_is_secure(address) ? ip_text(address.ip)
                                                                           : address_text(address);
}
