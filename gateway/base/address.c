#include "address.h"

#include <arpa/inet.h>
#include <stdio.h>
#include <string.h>

/* Not by snprintf(), since a call needs two dozen of these. */
struct address_text ip_text(uint32_t ip)
{
    struct address_text result;
    char *next = result.text;

    for (int shift = 24; shift >= 0; shift -= 8) {
        unsigned octet = (ip >> shift) & 0xff;

        if (octet >= 100)
            *next++ = (char)('0' + octet / 100);
        if (octet >= 10)
            *next++ = (char)('0' + octet / 10 % 10);
        *next++ = (char)('0' + octet % 10);
        *next++ = shift > 0 ? '.' : '\0';
    }
    return result;
}

struct address_text address_text(struct address address)
{
    struct address_text result = ip_text(address.ip);
    size_t length = strlen(result.text);

    snprintf(result.text + length, sizeof result.text - length, ":%u", address.port);
    return result;
}

const char *transport_name(enum transport transport)
{
    static const char *const names[] = {
        [TRANSPORT_UDP] = "UDP",
        [TRANSPORT_TCP] = "TCP",
        [TRANSPORT_TLS] = "TLS",
    };

    return names[transport];
}

bool ip_parse(const char *text, size_t length, uint32_t *ip)
{
    char terminated[INET_ADDRSTRLEN] = "";
    struct in_addr parsed;

    if (length == 0 || length >= sizeof terminated || memchr(text, '\0', length))
        return false;
    memcpy(terminated, text, length);
    if (inet_pton(AF_INET, terminated, &parsed) != 1)
        return false;
    *ip = ntohl(parsed.s_addr);
    return true;
}

bool address_equal(struct address a, struct address b)
{
    return a.ip == b.ip && a.port == b.port && a.transport == b.transport;
}

bool address_is_secure(struct address address)
{
    return address.transport == TRANSPORT_TLS;
}

struct sockaddr_in address_to_socket(struct address address)
{
    return (struct sockaddr_in){
        .sin_family = AF_INET,
        .sin_port = htons(address.port),
        .sin_addr.s_addr = htonl(address.ip),
    };
}

struct address address_from_socket(const struct sockaddr_in *socket_address)
{
    return (struct address){ntohl(socket_address->sin_addr.s_addr),
                            ntohs(socket_address->sin_port)};
}
