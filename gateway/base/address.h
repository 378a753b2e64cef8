/* An IPv4 address and port as plain data (TS 103 389 6.1 and 7.1 allow only IPv4). */
#pragma once

#include <netinet/in.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum transport {
    TRANSPORT_UDP,
    TRANSPORT_TCP,
    TRANSPORT_TLS,
};

/* `ip` and `port` are in host byte order. */
struct address {
    uint32_t ip;
    uint16_t port;
    uint8_t transport; /* an enum transport */
};

/* Returned by value, so that `address_text(a).text` can be an argument of a call. */
struct address_text {
    char text[sizeof "255.255.255.255:65535"];
};

struct address_text address_text(struct address address);
struct address_text ip_text(uint32_t ip);
/* As a Via has it. */
const char *transport_name(enum transport transport);

/* Reads a dotted quad that fills `length` characters. */
bool ip_parse(const char *text, size_t length, uint32_t *ip);

bool address_equal(struct address a, struct address b);
bool address_is_secure(struct address address);
struct sockaddr_in address_to_socket(struct address address);
struct address address_from_socket(const struct sockaddr_in *socket_address);
