/* Finds the part of a message's body that we can use, through multipart if need be (RFC 5621). */
#pragma once

#include "sip/message.h"

#define TYPE_SDP      "application/sdp"
#define TYPE_TEXT     "text/plain"
#define TYPE_METADATA "application/rs-metadata" /* RFC 7866 9.1 */

enum body_result {
    BODY_FOUND,
    BODY_ABSENT,
    BODY_UNSUPPORTED, /* there is something else, and it is not marked optional */
    BODY_MALFORMED,
};

/* `part` points into the message. */
enum body_result body_find(const struct message *message, const char *type, struct pl *part);
