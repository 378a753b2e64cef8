/* A session description, reduced to what a voice call needs (TS 103 389 table 6.3). Plain data. */
#pragma once

#include "config/config.h"
#include "sip/message.h"
#include "sip/sdes.h"

/* As its author means it. */
enum direction {
    DIRECTION_INACTIVE = 0,
    DIRECTION_SEND = 1,
    DIRECTION_RECEIVE = 2,
    DIRECTION_BOTH = DIRECTION_SEND | DIRECTION_RECEIVE,
};

/* The m= lines that we refuse. RFC 3264 wants them in every later description, in their places. */
struct refused_streams {
    char lines[192];
    uint8_t audio_offset; /* where among them the audio stream stands */
};

struct description {
    struct address rtp;
    struct address rtcp;
    bool no_address;    /* c=0.0.0.0, the hold of RFC 2543; `direction` allows for it */
    bool is_direct;     /* one of ours that names the other party in place of the relay */
    uint32_t origin_ip; /* the relay's, which o= keeps meanwhile (RFC 3264 8) */
    enum direction direction;
    struct media_payloads payloads;
    enum media_codec first_codec;
    unsigned ptime_ms;
    bool secure_profile; /* RTP/SAVP. Under RTP/AVP a key is only a proposal */
    struct crypto crypto;
    struct refused_streams refused;
};

enum {
    SDP_LISTED_STREAMS = 2,
};

/* The first m= lines of a description, each by itself. */
struct stream_list {
    size_t count; /* of all its lines */
    bool usable[SDP_LISTED_STREAMS];
    struct description streams[SDP_LISTED_STREAMS];
};

enum sdp_result {
    SDP_FOUND,
    SDP_ABSENT,
    SDP_OTHER_TYPE, /* the body is something else */
    SDP_MALFORMED,
    SDP_UNUSABLE,
};

/* Counts and logs the last two results. It sees only the codecs in the mask. */
enum sdp_result description_read(const struct message *message, const char *call_id,
                                 enum security srtp, unsigned codecs,
                                 struct description *description);
void description_write(const struct description *description, uint32_t session_id, uint32_t version,
                       struct text *body);
/* The same for G.711 over plain RTP in several streams. It is found even if none is usable. */
enum sdp_result description_read_list(const struct message *message, const char *call_id,
                                      struct stream_list *list);
/* The two parts of what description_write() writes. */
void description_write_session(uint32_t ip, uint32_t session_id, uint32_t version,
                               struct text *body);
void description_write_audio(const struct description *description, struct text *body);
bool description_equal(const struct description *a, const struct description *b);

/* Frees what reading keeps for the next time. */
void description_free_decoder(void);

struct media_payloads no_payloads(void);
