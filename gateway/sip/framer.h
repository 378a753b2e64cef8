/* Finds the messages in a stream of bytes (RFC 3261 18.3). It looks at each byte once. */
#pragma once

#include "sip/message.h"

/* All zeroes is a framer between two messages. */
struct framer {
    unsigned empty_lines;
    size_t length;
    size_t whole_length; /* 0 until the headers have ended */
    char buffer[MESSAGE_MAX_SIZE];
};

enum frame_kind {
    FRAME_INCOMPLETE,
    FRAME_KEEP_ALIVE, /* RFC 5626 3.5.1 */
    FRAME_MESSAGE,
    FRAME_BROKEN, /* nothing tells where the next message starts */
};

struct frame {
    enum frame_kind kind;
    /* The caller's reference, or NULL. That of a broken frame has its fault set. */
    struct message *message;
};

/* Takes bytes off the front of `input`, up to the end of one frame. */
struct frame framer_read(struct framer *framer, struct pl *input, struct address source);
