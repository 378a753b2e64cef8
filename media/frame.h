/* What passes from one endpoint's receive stage to another's send stage, free of either leg's
 * payload numbers. A frame lives on the stack for one packet, and all its pointers are lent. */
#pragma once

#include "clock.h"
#include "codec.h"
#include "rtp.h"

enum {
    FRAME_MAX_SAMPLES = RTP_MAX_PAYLOAD,
    REORDER_WINDOW = 64, /* a late frame is fewer than this many behind the newest */
};

enum frame_kind {
    FRAME_EMPTY, /* nothing to pass on, but it used a sequence number and so is no loss */
    FRAME_AUDIO,
    FRAME_EVENT,
};

enum frame_order {
    FRAME_FIRST, /* its index and timestamp bear no relation to those before it */
    FRAME_NEXT,
    FRAME_LATE,
};

struct frame_audio {
    struct coder *decoder; /* NULL for audio of our own, which is `linear` alone */
    const uint8_t *payload;
    size_t length;
    size_t samples;
    int16_t *linear; /* room for FRAME_MAX_SAMPLES; see frame_linear() */
    bool decoded;
};

struct frame_event {
    struct telephone_event report;
    uint32_t digit_id;
    uint32_t segment_offset; /* from the digit's start to this timestamp (RFC 4733 2.5.1.3) */
    bool may_go_live;        /* the first we see of a digit that nobody holds back */
};

struct frame {
    enum frame_kind kind;
    enum frame_order order;
    uint32_t stream;  /* whose timestamps these are */
    uint32_t index;   /* the extended sequence number */
    unsigned missing; /* FRAME_NEXT: how many indexes were skipped before it */
    uint32_t timestamp;
    bool marker;
    union {
        struct frame_audio audio;
        struct frame_event event;
    };
};

/* A digit whose end does not come is over this long after its last update. */
#define DIGIT_END_WAIT (250 * MILLISECOND)

/* A whole key press, put together from its event frames. */
struct digit {
    uint32_t id; /* 0 for no digit */
    uint8_t code;
    uint8_t volume;
    uint16_t duration; /* samples */
    bool after_loss;   /* another digit may have been lost just before it */
    bool late;         /* a later digit came first */
};

/* Decodes once, however many ask. */
const int16_t *frame_linear(struct frame_audio *audio);
