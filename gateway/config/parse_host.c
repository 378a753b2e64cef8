/* IP addresses, ports and host names. Names go into SIP headers as they are, so they must keep to
 * RFC 3261 25.1's "hostname". */
#include <ctype.h>
#include <re.h>
#include <string.h>
#include <strings.h>

#include "config/parse.h"
#include "config/words.h"

enum {
    PORTS_OF_A_CALL = 4, /* RTP and RTCP, for two legs or two recorded streams */
    IPV4_BITS = 32,
    MAX_LABEL_LENGTH = 63, /* RFC 1035 2.3.4 */
    MAX_NAME_LENGTH = 253,
};

static bool is_label(const char *label, size_t length)
{
    for (size_t i = 0; i < length; i++) {
        if (!isalnum((unsigned char)label[i]) && label[i] != '-')
            return false;
    }
    return length > 0 && length <= MAX_LABEL_LENGTH && label[0] != '-' && label[length - 1] != '-';
}

static bool is_host_name(const char *name)
{
    if (strlen(name) > MAX_NAME_LENGTH)
        return false;
    for (const char *label = name;;) {
        size_t length = strcspn(label, ".");

        if (!is_label(label, length))
            return false;
        if (label[length] == '\0')
            return isalpha((unsigned char)label[0]);
        label += length + 1;
    }
}

/* Stores the name in lower case and without the root's dot, so that equal names compare equal. */
static bool read_host_name(const struct value *value, const char *host, char **field)
{
    char *name = arena_copy(&value->loader->config->memory, host);
    size_t length = strlen(host);

    if (!name)
        return false;
    if (length > 0 && name[length - 1] == '.')
        name[length - 1] = '\0';
    if (strspn(name, "0123456789.") == strlen(name))
        return value_refuse(value, "is not an IPv4 address: four numbers from 0 to 255, "
                                   "without leading zeros");
    if (!is_host_name(name))
        return value_refuse(value, "is not a host name: letters a-z, digits and hyphens "
                                   "between dots");
    for (char *letter = name; *letter; letter++)
        *letter = (char)tolower((unsigned char)*letter);
    *field = name;
    return true;
}

static bool read_port(const char *text, uint16_t *port)
{
    uint32_t number;

    if (!parse_digits(text, strlen(text), &number) || number < 1 || number > UINT16_MAX)
        return false;
    *port = (uint16_t)number;
    return true;
}

bool parse_port(const struct value *value, void *field)
{
    return read_port(value->text, field) ||
           value_refuse(value, "is not a port from 1 to %d", UINT16_MAX);
}

/* Returns the host, in scratch memory, or NULL. `port` changes only if the value has one. */
static const char *split_port(const struct value *value, uint16_t *port)
{
    char *rest = arena_copy(&value->loader->scratch, value->text);
    uint32_t number;

    if (!rest)
        return NULL;
    const char *host = words_trim(strsep(&rest, ":"));

    if (!rest)
        return host;
    rest = words_trim(rest);
    if (strcasecmp(host, "sip") == 0 && !parse_digits(rest, strlen(rest), &number)) {
        value_refuse(value, "is a URI; write only the host and port");
    } else if (strchr(rest, ':')) {
        value_refuse(value, "is not one HOST:PORT; commas separate several, and IPv6 is not "
                            "supported");
    } else if (!read_port(rest, port)) {
        value_refuse(value, "does not end with a port from 1 to %d", UINT16_MAX);
    } else {
        return host;
    }
    return NULL;
}

static bool check_unicast(const struct value *value, uint32_t ip)
{
    if (ip == INADDR_ANY || ip == INADDR_BROADCAST || IN_MULTICAST(ip))
        return value_refuse(value, "is not the address of one host; give the IP itself");
    return true;
}

static bool read_ip_and_port(const struct value *value, uint16_t port, struct address *address)
{
    const char *host = split_port(value, &port);
    uint32_t ip;

    if (!host)
        return false;
    if (!ip_parse(host, strlen(host), &ip))
        return value_refuse(value, "is not an IPv4 address such as 192.0.2.1 or 192.0.2.1:%u",
                            port);
    if (!check_unicast(value, ip))
        return false;
    *address = (struct address){ip, port};
    return true;
}

bool parse_listener(const struct value *value, void *field)
{
    struct address *listener = field;

    if (!read_ip_and_port(value, SIP_PORT, listener))
        return false;
    if (!strchr(value->text, ':'))
        listener->port = 0;
    return true;
}

bool parse_http_listener(const struct value *value, void *field)
{
    if (!strchr(value->text, ':'))
        return value_refuse(value, "needs a port, as in 192.0.2.1:8060");
    return read_ip_and_port(value, 0, field);
}

bool parse_dns_server(const struct value *value, void *field)
{
    return read_ip_and_port(value, DNS_PORT, field);
}

bool parse_peer_address(const struct value *value, void *field)
{
    struct address_config *peer = field;

    *peer = (struct address_config){0};

    const char *host = split_port(value, &peer->address.port);

    if (!host)
        return false;
    if (ip_parse(host, strlen(host), &peer->address.ip))
        return check_unicast(value, peer->address.ip);
    return read_host_name(value, host, &peer->name);
}

bool parse_domain(const struct value *value, void *field)
{
    char **domain = field;
    uint32_t ip;

    if (!ip_parse(value->text, strlen(value->text), &ip))
        return read_host_name(value, value->text, domain);
    *domain = arena_copy(&value->loader->config->memory, value->text);
    return *domain != NULL;
}

bool parse_network(const struct value *value, void *field)
{
    size_t ip_length = strcspn(value->text, "/");
    const char *slash = value->text + ip_length;
    uint32_t bits = IPV4_BITS;
    uint32_t ip;

    if (!ip_parse(value->text, ip_length, &ip) ||
        (*slash && !parse_digits(slash + 1, strlen(slash + 1), &bits)) || bits > IPV4_BITS)
        return value_refuse(value, "is not an IPv4 network such as 192.0.2.0/24, or one IP");

    uint32_t mask = bits == 0 ? 0 : UINT32_MAX << (IPV4_BITS - bits);

    /* To guess which was meant could let in a whole network in place of one host. */
    if (ip & ~mask)
        return value_refuse(value, "is a host in a network; write %s/%u for all of it, or %s alone",
                            ip_text(ip & mask).text, bits, ip_text(ip).text);
    *(struct network *)field = (struct network){ip, mask};
    return true;
}

/* Returns what follows the number and any spaces, or NULL. */
static const char *read_range_end(const char *text, uint32_t maximum, uint32_t *end)
{
    text += strspn(text, " ");

    size_t length = strspn(text, "0123456789");

    if (!parse_digits(text, length, end) || *end < 1 || *end > maximum)
        return NULL;
    return text + length + strspn(text + length, " ");
}

/* Word processors turn the hyphen of a range into a dash. */
static const char *skip_dash(const char *text)
{
    static const char *const dashes[] = {"-", "\u2010", "\u2011", "\u2013", "\u2014", "\u2212"};

    for (size_t i = 0; i < LENGTH_OF(dashes); i++) {
        if (strncmp(text, dashes[i], strlen(dashes[i])) == 0)
            return text + strlen(dashes[i]);
    }
    return NULL;
}

bool parse_range(const char *text, uint32_t maximum, uint32_t *first, uint32_t *last)
{
    const char *rest = read_range_end(text, maximum, first);

    if (!rest)
        return false;
    *last = *first;
    if (skip_dash(rest))
        rest = read_range_end(skip_dash(rest), maximum, last);
    return rest && rest[0] == '\0' && *first <= *last;
}

bool parse_port_range(const struct value *value, uint16_t *first_port, uint16_t *last_port)
{
    uint32_t first = 0;
    uint32_t last = 0;

    if (!parse_range(value->text, UINT16_MAX, &first, &last) || first == last)
        return value_refuse(value, "is not a rising range of ports up to %d, such as 20000-29999",
                            UINT16_MAX);
    if (first + first % 2 + PORTS_OF_A_CALL > last + 1)
        return value_refuse(value, "is too small: one call takes %d ports, from an even one",
                            PORTS_OF_A_CALL);
    *first_port = (uint16_t)first;
    *last_port = (uint16_t)last;
    return true;
}
