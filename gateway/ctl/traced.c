#include "ctl/traced.h"

#include <stdlib.h>
#include <string.h>

#include <re_base64.h> /* all of libre would clash with jansson */

#include "ctl/cells.h"

static struct address address_in(const json_t *fields, const char *key)
{
    const char *text = text_of(fields, key);
    size_t ip_length = strcspn(text, ":");
    struct address address = {0};

    if (text[ip_length] && ip_parse(text, ip_length, &address.ip))
        address.port = (uint16_t)strtoul(text + ip_length + 1, NULL, 10);
    while (address.transport < TRANSPORT_TLS &&
           strcmp(transport_name(address.transport), text_of(fields, "transport")) != 0)
        address.transport++;
    return address;
}

bool traced_read(struct traced *message, json_t *fields)
{
    const char *encoded = text_of(fields, "base64");

    *message = (struct traced){
        .fields = fields,
        .is_sip = strcmp(text_of(fields, "protocol"), "SIP") == 0,
        .is_sent = strcmp(text_of(fields, "direction"), "sent") == 0,
        .local = address_in(fields, "local"),
        .remote = address_in(fields, "remote"),
        .octets = malloc(strlen(encoded) + 1),
        .length = strlen(encoded),
    };
    return message->octets &&
           base64_decode(encoded, strlen(encoded), (uint8_t *)message->octets, &message->length) ==
               0 &&
           essentials_read(&message->essentials, message->is_sip, message->octets, message->length);
}

void traced_free(struct traced *message)
{
    free(message->octets);
    free(message->essentials.text);
}
