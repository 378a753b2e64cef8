#include "messages.h"

#include <stdlib.h>
#include <string.h>

#include "trace/mask.h"

struct message *request_ending_with(const char *rest, size_t length)
{
    TEXT_ON_STACK(text, MESSAGE_MAX_SIZE);

    text_add(&text, "INFO sip:1@b SIP/2.0\r\nv: SIP/2.0/UDP a;branch=z9hG4bK1\r\n"
                    "f: <sip:2@a>;tag=1\r\nt: <sip:1@b>\r\ni: 1\r\nCSeq: 1 INFO\r\n");
    text_add_bytes(&text, rest, length);

    struct message *message = message_parse(text.start, text.length, SOURCE);

    CHECK(message);
    return message;
}

struct message *masked_message(const char *data, size_t length)
{
    char *copy = (char *)script_octets(&(struct script){(const uint8_t *)data, length}, &length);

    mask_secrets(copy, length);
    for (size_t i = 0; i < length; i++)
        CHECK(copy[i] == data[i] || (copy[i] == 'X' && data[i] != '\n'));

    struct message *message = message_parse(copy, length, SOURCE);

    free(copy);
    CHECK(message);
    return message;
}
