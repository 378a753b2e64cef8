/* Layer 1 of an E1 that arrives as a CESoPSN pseudowire over UDP (RFC 5086), as signalling sees it:
 * HDLC frames in the D channel, and B channels that endpoints can be connected to.
 *
 * What media.h says of threads, of waiting and of return values holds here too. */
#pragma once

#include "media.h"

struct e1_link;

enum {
    E1_TIMESLOTS = 32, /* timeslot 0 is the converter's own, and is never carried */
    E1_MIN_PACKET_MS = 1,
    E1_MAX_PACKET_MS = 5,
    E1_MAX_JITTER_BUFFER_MS = 200,
    E1_MAX_FRAME = 264,    /* Q.921: address, control and N201 octets; the FCS is not counted */
    E1_QUEUED_FRAMES = 128 /* in each direction */
};

#define E1_TIMESLOT(number) (UINT32_C(1) << (number))

struct e1_settings {
    struct address local;
    struct address remote; /* where we send, and the only source we take */
    uint32_t timeslots;    /* E1_TIMESLOT() of each that the pseudowire carries */
    unsigned d_channel;    /* one of them */
    unsigned packet_ms;
    unsigned jitter_buffer_ms; /* how long an overtaken packet is waited for, from 1 ms */
    bool rtp_header;
    bool follows_clock; /* we send at the rate at which packets come, as the user side should */
    uint8_t dscp;
};

/* What we receive. A link starts as E1_NO_PACKETS, and no event says so. */
enum e1_reception {
    E1_NO_PACKETS,    /* none that fits the settings comes from the remote address */
    E1_CIRCUIT_FAULT, /* the L bit: the converter gets no valid signal from its E1 */
    E1_UP,
};

struct e1_state {
    enum e1_reception reception;
    /* Both are false while no packets come. */
    bool remote_packet_loss; /* the R bit: the converter does not get our packets */
    bool remote_defect;      /* M bits 10: the equipment on its E1 reports a defect (RDI) */
};

/* These run inside media_engine_dispatch(), may call anything here or in media.h, and never run
 * after the link is closed. Pointers are lent. */
struct e1_handlers {
    /* One with a good FCS, from its address field on and without the FCS; at least 1 octet. */
    void (*frame_received)(void *owner, const uint8_t *frame, size_t length);
    void (*state_changed)(void *owner, const struct e1_state *state);
};

struct e1_statistics {
    uint64_t packets_received;
    uint64_t packets_sent;
    uint64_t packets_lost;      /* filler was played in their place */
    uint64_t packets_late;      /* they came after their turn, or twice */
    uint64_t packets_malformed; /* a wrong size or control word, often from unequal settings */
    uint64_t slips;             /* the pseudowire or a B channel lost its timing */
    uint64_t bad_frames;        /* HDLC: a bad FCS or length */
};

/* EINVAL for settings out of range, or the error of bind(). `handlers` must outlive the link. */
int e1_link_open(struct e1_link **link, struct media_engine *engine,
                 const struct e1_settings *settings, const struct e1_handlers *handlers,
                 void *owner);
/* Disconnects its endpoints. Frames that still wait are not sent. The local address can be opened
 * again at once. Close every link before media_engine_stop(). NULL is allowed. */
void e1_link_close(struct e1_link *link);

/* Queues a frame, from its address field on; flags and FCS are added. EMSGSIZE if it is empty or
 * over E1_MAX_FRAME, ENOBUFS if the queue is full. It is sent whatever the link's state. */
int e1_link_send(struct e1_link *link, const uint8_t *frame, size_t length);

/* Marks the packets from now on. Returns 0 or an errno value. */
int e1_link_set_dscp(struct e1_link *link, uint8_t dscp);

/* As the last event told it. */
struct e1_state e1_link_state(const struct e1_link *link);
void e1_link_statistics(const struct e1_link *link, struct e1_statistics *statistics);

/* An endpoint whose peer is a B channel. It takes no ports, and its address is all zeroes.
 * All of media.h and tape.h applies to it, but of a media_link only `sends` and `receives` count:
 * it is always A-law, takes and gives digits, and has no keys, RTCP or timeout. */
int media_endpoint_open_circuit(struct media_endpoint **endpoint, struct media_session *session,
                                media_event_handler *handler, void *owner);

/* Connects such an endpoint to a B channel, in place of any other. An endpoint that had this one is
 * disconnected, and none of its audio is left. EINVAL if the link has no such B channel, or the
 * endpoint is not a circuit's; nothing changes on that or any other error. A B channel without an
 * endpoint carries A-law silence. */
int media_endpoint_connect(struct media_endpoint *endpoint, struct e1_link *link,
                           unsigned timeslot);
