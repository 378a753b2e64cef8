/* The data link of a primary rate D channel (Q.921): point to point, SAPI 0, TEI 0. While layer 1
 * is up it keeps trying to be established. A frame here has no flags and no check sequence.
 *
 * The link borrows its handlers and owner until q921_close(). Octets are borrowed for the length of
 * a call. Any handler but `send_frame` may call q921_send() and q921_discard(), which in turn call
 * no handler but `send_frame`. No handler may call the other functions that change the link. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    Q921_WINDOW = 7,          /* k */
    Q921_RETRANSMISSIONS = 3, /* N200 */
    Q921_MAX_MESSAGE = 260,   /* N201 */
    Q921_MAX_FRAME = 4 + Q921_MAX_MESSAGE,
    Q921_QUEUE_LENGTH = 256, /* messages that wait, or are not yet acknowledged */
    /* That one message survives. A bad line can bring one each T200, and T309 is to end first. */
    Q921_MAX_FRUITLESS_RESETS = 16,
};

struct q921_settings {
    const char *name; /* for the log; copied */
    bool network_side;
    uint32_t t200_ms;
    uint32_t t203_ms;
};

struct q921_handlers {
    void (*send_frame)(void *owner, const uint8_t *frame, size_t length);
    /* These two alternate, starting with `established`. */
    void (*established)(void *owner);
    void (*released)(void *owner);
    /* Between those two: either end has set the link up afresh, so the other end's messages may
     * have been lost (Q.931 5.8.8). Ours that were not acknowledged are sent again. */
    void (*reset)(void *owner);
    void (*message)(void *owner, const uint8_t *message, size_t length);
};

/* What becomes of a message that is not acknowledged when the link is released. */
enum q921_lifetime {
    Q921_UNTIL_RELEASE, /* it is dropped */
    Q921_UNTIL_DISCARD, /* it goes first when the link is back, so it may arrive twice */
};

struct q921_link;

/* Starts with layer 1 down. NULL when out of memory. */
struct q921_link *q921_open(const struct q921_settings *settings,
                            const struct q921_handlers *handlers, void *owner);
/* Calls no handler. Takes NULL. */
void q921_close(struct q921_link *link);

/* Layer 1 going down releases the link at once. */
void q921_set_layer1(struct q921_link *link, bool up);
void q921_receive(struct q921_link *link, const uint8_t *frame, size_t length);

/* False when the message is empty or too long, the queue is full, or the link is released and the
 * message would not outlast that. */
bool q921_send(struct q921_link *link, const uint8_t *message, size_t length,
               enum q921_lifetime lifetime);
/* Drops what waits for a released link, as when T309 ends the calls that it was for. */
void q921_discard(struct q921_link *link);

/* True from `established` to `released`. */
bool q921_is_established(const struct q921_link *link);
/* "down", "establishing", "established", "recovering" or "resetting". */
const char *q921_state_name(const struct q921_link *link);
