/* The parsers that rows of the key tables share. Each comment names the type of the field. Strings
 * that a parser stores belong to the configuration. */
#pragma once

#include "config/schema.h"

/* What a route can say in place of a name. */
#define ANY_PEER            "any"
#define ALL_CONSOLES        "consoles"
#define CONFIRMATION_CENTRE "confirmation"

enum {
    SECOND_MS = 1000,
    MINUTE_MS = 60 * SECOND_MS,
    HOUR_MS = 60 * MINUTE_MS,
    DAY_MS = 24 * HOUR_MS,
};

/* parse_amount.c. The key's minimum and maximum apply. */
value_parser parse_count;           /* unsigned */
value_parser parse_call_limit;      /* unsigned; has bounds of its own */
value_parser parse_duration;        /* uint32_t, in milliseconds */
value_parser parse_duration_or_off; /* the same, or 0 */
value_parser parse_whole_seconds;   /* uint32_t, in milliseconds */
value_parser parse_size;            /* uint64_t, in bytes; has bounds of its own */

/* Reads nothing but digits, `length` of them. What is too large reads as UINT32_MAX. */
bool parse_digits(const char *text, size_t length, uint32_t *number);

/* parse_word.c */
value_parser parse_switch; /* bool */
value_parser parse_dscp;   /* uint8_t */

struct choice {
    const char *word; /* NULL ends a table */
    unsigned meaning;
};

/* NULL after an error that lists the choices. */
const struct choice *parse_choice(const struct value *value, const struct choice *choices);
/* A choice of two words. */
bool parse_either(const struct value *value, const char *first, const char *second,
                  bool *is_second);

/* parse_host.c */
value_parser parse_listener;      /* struct address; the port is 0 when absent */
value_parser parse_http_listener; /* struct address */
value_parser parse_dns_server;    /* struct address */
value_parser parse_peer_address;  /* struct address_config; the port is 0 when absent */
value_parser parse_port;          /* uint16_t */
value_parser parse_network;       /* struct network */
value_parser parse_domain;        /* char * */

/* Reads "3-7", or "3" alone, within 1 and `maximum`. It reports nothing. */
bool parse_range(const char *text, uint32_t maximum, uint32_t *first, uint32_t *last);
bool parse_port_range(const struct value *value, uint16_t *first_port, uint16_t *last_port);

/* parse_path.c */
value_parser parse_path; /* char *, absolute */

/* parse_number.c */
value_parser parse_number;         /* struct number: digits, or + and digits */
value_parser parse_number_prefix;  /* struct number: the same, or + alone */
value_parser parse_number_or_user; /* struct number: a number or a SIP user name */
value_parser parse_number_pattern; /* struct number_pattern */
value_parser parse_group_sequence; /* struct group_sequence */
