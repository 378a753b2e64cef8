/* All that an endpoint does, without its sockets, thread or clock: datagrams, settings and the time
 * go in; datagrams and events come out.
 *
 *     peer -> receiver -> frame -> digit reader and watch -> each listener's sender -> its peer
 *                                 \-> mix -> each other member's sender -> its peer
 *
 * Any call on a channel may move its own deadline and those of its audience. */
#pragma once

#include "concealer.h"
#include "digit_reader.h"
#include "digit_watch.h"
#include "mix.h"
#include "protection.h"
#include "receiver.h"
#include "reporter.h"
#include "sender.h"
#include "tap.h"

enum channel_port {
    PORT_RTP,
    PORT_RTCP,
};

enum {
    CHANNEL_PORTS = 2
};

/* Neither may call back into a channel. Pointers are lent. */
struct channel_handlers {
    bool (*transmit)(void *owner, enum channel_port port, struct address destination,
                     const uint8_t *data, size_t length);
    void (*report)(void *owner, const struct media_event *event);
};

struct channel_identity {
    struct channel_seeds {
        uint32_t ssrc;
        uint32_t sequence;
        uint32_t timestamp;
        uint32_t intervals;
        uint32_t digit_id; /* so that a listener can tell the digits of its sources apart */
    } random;
    uint32_t local_ip;
    uint64_t wall_clock; /* microseconds since 1970 */
};

struct channel {
    const struct channel_handlers *handlers;
    void *owner;
    struct media_link link; /* without its keys */
    struct protection protection;
    uint32_t spare_ssrc; /* drawn by this process, while the line has that of a former one */

    /* Not owned. A channel is unlinked from both sides when it closes. */
    struct channel *source;
    struct channel *listeners;
    struct channel *next_listener;
    struct mix_member member;

    struct receiver receiver;
    struct concealer concealer;
    bool interrupted;    /* frames were kept from the listeners */
    uint64_t last_heard; /* NEVER once the timeout is reported */
    struct digit_reader reader;
    struct tap tap;
    struct digit_watch watch;
    uint32_t withheld_digit;
    bool draining;

    struct sender sender;
    uint32_t drain_mark; /* the source is drained when our player has finished this many */
    struct reporter reporter;
};

void channel_start(struct channel *channel, const struct channel_identity *identity,
                   const struct channel_handlers *handlers, void *owner, uint64_t now);
void channel_close(struct channel *channel, uint64_t now);

/* These do what media.h says of their namesakes. */
void channel_set_link(struct channel *channel, const struct media_link *link, uint64_t now);
void channel_hear(struct channel *channel, struct channel *source, enum media_filler filler,
                  uint64_t now);
void channel_mix(struct channel *channel, struct mix *mix, struct media_mix_part part,
                 uint64_t now);
void channel_play_digits(struct channel *channel, const struct media_digits *digits,
                         unsigned tone_ms, unsigned pause_ms);
void channel_watch(struct channel *channel, const struct sequence_list *list);
void channel_drain(struct channel *channel, uint64_t now);
struct media_statistics channel_statistics(const struct channel *channel);

/* Afterwards it hears nobody, and nobody hears it. */
void channel_isolate(struct channel *channel, uint64_t now);

/* Counts the link's timeout from now. */
void channel_restart_timeout(struct channel *channel, uint64_t now);

/* A `length` over RTP_MAX_PACKET is that of a datagram which was cut short. */
void channel_receive(struct channel *channel, enum channel_port port, struct address from,
                     const uint8_t *data, size_t length, uint64_t now);

/* Call channel_run() at this time. */
uint64_t channel_deadline(const struct channel *channel);
void channel_run(struct channel *channel, uint64_t now);
