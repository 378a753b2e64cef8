/* The media plane, as signalling sees it. It knows no SIP.
 *
 * An endpoint is one leg's RTP and RTCP ports, and keeps one SSRC, sequence and timestamp line for
 * its life. A session holds one call's endpoints, on one media thread.
 *
 * Every function here is for the signalling thread and returns without waiting. What it sets is in
 * force for each packet that arrives after it returns. Setting what is already set changes nothing
 * on the wire. Those that return int give 0 or an errno value. */
#pragma once

#include "address.h"

struct media_engine;
struct media_session;
struct media_endpoint;

enum media_codec {
    MEDIA_PCMA,
    MEDIA_PCMU,
    MEDIA_G729, /* works only with BUILD_HAS_G729 */
};

#define MEDIA_CODEC_BIT(codec) (1U << (codec))
#define MEDIA_G711             (MEDIA_CODEC_BIT(MEDIA_PCMA) | MEDIA_CODEC_BIT(MEDIA_PCMU))

enum {
    MEDIA_CODECS = 3,
    MEDIA_NO_PAYLOAD = -1,
    MEDIA_DEFAULT_PTIME_MS = 20,
    MEDIA_MIN_PTIME_MS = 10,
    MEDIA_MAX_PTIME_MS = 80,
    MEDIA_MAX_DIGITS = 8,
    MEDIA_MAX_SEQUENCES = 3,
};

/* A codec's name in SDP, and its static payload type (RFC 3551). */
const char *media_codec_name(enum media_codec codec);
int media_codec_payload(enum media_codec codec);
/* What we say of it in a=fmtp; NULL for nothing. */
const char *media_codec_parameters(enum media_codec codec);
bool media_codec_is_built(enum media_codec codec);

/* One side's numbers for the formats; MEDIA_NO_PAYLOAD where it listed none. */
struct media_payloads {
    int8_t audio[MEDIA_CODECS];
    int8_t events; /* telephone-event */
};

/* RFC 4568 6.2. */
enum media_cipher {
    MEDIA_PLAIN,
    MEDIA_AES_CM_128_HMAC_SHA1_80,
    MEDIA_AES_CM_128_HMAC_SHA1_32,
};

enum {
    MEDIA_KEY_OCTETS = 30, /* the master key, then the salt */
};

struct media_keys {
    enum media_cipher cipher;
    /* We send with this. Of those that an endpoint has had, only the last two may be set again. */
    uint8_t ours[MEDIA_KEY_OCTETS];
    uint8_t theirs[MEDIA_KEY_OCTETS];
};

/* What a leg has agreed with its peer. Until the first one is set, nothing passes. */
struct media_link {
    struct address rtp;           /* where we send, and the only source we take; IP 0 for neither */
    struct address rtcp;          /* the same for RTCP */
    bool sends_rtcp;              /* false while the peer has asked for no packets at all */
    bool sends;                   /* we may send RTP */
    bool receives;                /* we pass on what the peer sends */
    enum media_codec codec;       /* what we send */
    unsigned ptime_ms;            /* what the peer asked to get */
    struct media_payloads theirs; /* we send with these */
    struct media_payloads ours; /* we receive with these, and with theirs where no number clashes */
    struct media_keys keys;
    bool inband_digits;  /* digits may go as tones when the peer takes no telephone-event */
    uint32_t timeout_ms; /* 0: none. Counted from the last packet, from being switched on, or from
                            a change of `rtp`, whichever is latest */
};

/* What a peer hears while its source sends nothing. */
enum media_filler {
    MEDIA_FILL_NOTHING,
    MEDIA_FILL_SILENCE,
    MEDIA_FILL_RINGBACK,
    MEDIA_FILL_HOLD,
    MEDIA_FILL_PREEMPTION,
    MEDIA_FILL_BUSY,
    MEDIA_FILL_CONGESTION,
};

struct media_digits {
    char digits[MEDIA_MAX_DIGITS + 1]; /* of 0-9, *, #, A-D */
};

enum media_event_kind {
    MEDIA_INACTIVE,      /* the link's timeout has passed */
    MEDIA_SEQUENCE,      /* the peer keyed a watched sequence */
    MEDIA_DIGITS_PLAYED, /* the last digit is out, with all three of its end packets */
    MEDIA_DIGITS_FAILED, /* the link does not, or no longer, let us send them */
    MEDIA_DRAINED,       /* see media_endpoint_drain() */
};

struct media_event {
    enum media_event_kind kind;
    unsigned sequence; /* MEDIA_SEQUENCE: its place in the watched list */
};

/* Runs inside media_engine_dispatch(), may call anything here, and never runs after its endpoint
 * is closed. */
typedef void media_event_handler(void *owner, const struct media_event *event);

struct media_statistics {
    uint64_t packets_received;
    uint64_t packets_sent;
    uint64_t packets_lost; /* on the way to us */
    uint32_t jitter_us;
    uint64_t remote_packets_lost; /* these two as the peer's RTCP last reported */
    uint32_t remote_jitter_us;
};

int media_engine_start(struct media_engine **engine, uint16_t first_port, uint16_t last_port,
                       unsigned threads);
/* Loads what SRTP needs, which reads files. Else the first encrypted call would wait for that. */
void media_prepare_srtp(void);
/* Every session must be closed. NULL is allowed. */
void media_engine_stop(struct media_engine *engine);
/* How many endpoints the port range holds, and how many have not yet let go of their sockets. */
unsigned media_engine_capacity(const struct media_engine *engine);
unsigned media_engine_ports_in_use(const struct media_engine *engine);
/* Asks each thread for a sign of life. Returns how many have given none since the last time. */
unsigned media_engine_call_roll(struct media_engine *engine);
/* Call it once a second. Free ports keep their sockets only if there are descriptors for all. */
void media_engine_tick(struct media_engine *engine, bool descriptors_suffice);
/* Call media_engine_dispatch() whenever this descriptor is readable. */
int media_engine_event_fd(const struct media_engine *engine);
void media_engine_dispatch(struct media_engine *engine);

int media_session_open(struct media_session **session, struct media_engine *engine, uint8_t dscp);
/* Its endpoints must be closed. NULL is allowed. */
void media_session_close(struct media_session *session);

void media_session_set_dscp(struct media_session *session, uint8_t dscp);

/* Takes the port pair that has been free longest, passing over those that another program holds.
 * A pair counts as free as soon as media_endpoint_close() returns. EADDRINUSE when none is. */
int media_endpoint_open(struct media_endpoint **endpoint, struct media_session *session,
                        uint32_t local_ip, media_event_handler *handler, void *owner);
/* Whoever heard this endpoint is left with its filler. NULL is allowed. */
void media_endpoint_close(struct media_endpoint *endpoint);
struct address media_endpoint_address(const struct media_endpoint *endpoint);

/* Where our SRTP and the peer's stand. A key is known by a tag, from which it cannot be had. */
struct media_srtp_checkpoint {
    uint32_t our_key;    /* 0 on a plain link */
    bool has_sent;       /* RTP, under that key */
    uint32_t rtcp_index; /* none beyond it is used */
    bool knows_peer;
    uint32_t peer_ssrc;
    uint32_t peer_key; /* 0 unless the counter is known to be of this key */
    uint32_t peer_rollover;
    uint32_t peer_doubt; /* by how much the counter may be greater */
};

/* What another process needs to go on with an endpoint's line, however much later. Plain data. */
struct media_checkpoint {
    struct address local; /* zero for a B channel, which cannot be reopened */
    uint32_t ssrc;
    uint64_t index;  /* rollover counter and sequence number; none from it on is used */
    uint32_t unsent; /* how far it lies beyond the last that was sent */
    uint32_t timestamp;
    uint32_t packets; /* as in a sender report */
    uint32_t octets;
    struct media_srtp_checkpoint srtp;
};

void media_endpoint_checkpoint(const struct media_endpoint *endpoint,
                               struct media_checkpoint *checkpoint);
/* Opens an endpoint on the checkpoint's ports: EADDRINUSE if they are taken, ERANGE if they are not
 * of the range. `age_ms` counts from before the checkpoint was taken, and is exact if one monotonic
 * clock measured it. The first key of ours that is set may be the former endpoint's; any later one
 * must be that again, or new. */
int media_endpoint_reopen(struct media_endpoint **endpoint, struct media_session *session,
                          const struct media_checkpoint *checkpoint, uint64_t age_ms,
                          bool age_is_exact, media_event_handler *handler, void *owner);

/* Takes an endpoint into another session, with its ports, link, keys and line. It hears nothing,
 * and nobody hears it, until they are told to. On failure it stays where it was.
 * If the session is on another thread, the move ends inside a later media_engine_dispatch(). Until
 * then its settings and its peer's packets wait, except one that was just being read, and what the
 * others send does not reach it. */
int media_endpoint_move(struct media_endpoint *endpoint, struct media_session *session);

void media_endpoint_set_link(struct media_endpoint *endpoint, const struct media_link *link);

/* Sends `source`'s audio and digits to this endpoint's peer. `source` is of the same session, or
 * NULL for the filler alone. */
void media_endpoint_hear(struct media_endpoint *endpoint, struct media_endpoint *source,
                         enum media_filler filler);

struct media_mix_part {
    bool speaks;       /* the others hear it */
    bool takes_digits; /* it gets the others' digits, which are not mixed */
    enum media_filler filler;
};

/* In place of one source, the peer hears all the others who speak in the session's mix.
 * media_endpoint_hear() takes it out again. */
void media_endpoint_mix(struct media_endpoint *endpoint, struct media_mix_part part);

/* Sends digits to this endpoint's peer, and ends with MEDIA_DIGITS_PLAYED or MEDIA_DIGITS_FAILED.
 * Wait for that before the next, which keeps its pause from these by itself. */
void media_endpoint_play_digits(struct media_endpoint *endpoint, const struct media_digits *digits,
                                unsigned tone_ms, unsigned pause_ms);

/* From now on each of these sequences, keyed by this endpoint's peer, becomes MEDIA_SEQUENCE and
 * its digits are not passed on. None is the start of another. A count of 0 ends the watch. */
void media_endpoint_watch(struct media_endpoint *endpoint, const struct media_digits *sequences,
                          size_t sequence_count);

/* Reports MEDIA_DRAINED once all that this endpoint's peer has sent so far is dealt with: its
 * sequences reported, and its other digits played out. */
void media_endpoint_drain(struct media_endpoint *endpoint);

void media_endpoint_statistics(const struct media_endpoint *endpoint,
                               struct media_statistics *statistics);
