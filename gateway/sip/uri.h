/* URIs, and the numbers in them. Results point into the text that was parsed. */
#pragma once

#include "base/address.h"
#include "eirene/number.h"
#include "sip/syntax.h"

enum {
    SIP_DEFAULT_PORT = 5060,
};

/* The value of a header such as From or Contact. */
struct name_address {
    struct pl display_name;
    struct pl uri;
    struct pl parameters; /* of the header, from their first ";" */
};

bool uri_parse(struct pl text, struct uri *uri);
bool name_address_parse(struct pl value, struct name_address *address);

/* Whether it is a sip or a tel URI, or a sips URI that came by TLS. */
bool uri_has_known_scheme(struct pl text, struct address source);
bool uri_is_sips(struct pl text);
/* Empty when the URI has no user, or one that is too long. Escapes that would hide a space or a
 * control character stay escapes, so the number is one printable word. */
struct number uri_number(struct pl text);
/* False unless the host is an IPv4 address. The port is 0 when the URI has none. */
bool uri_address(struct pl text, struct address *address);
bool uri_parameter(struct pl text, const char *name, struct pl *value);
/* A header after the "?", with its escapes undone. */
bool uri_header(struct pl text, const char *name, struct text *value);

void uri_write_user(struct text *text, const struct number *number);
/* The port is left out when it is 5060 without TLS (TS 103 389 6.3.6.3). */
struct address_text uri_host(struct address address);
