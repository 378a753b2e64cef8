/* The media of one recording session: its offers and answers (TS 103 389 8.4, RFC 7866 7), and the
 * players that send what is agreed. It owns the players, and borrows the tape. */
#pragma once

#include "media/tape.h"
#include "sip/sdp.h"

enum streams_verdict {
    STREAMS_FLOWING,
    STREAMS_PAUSED,  /* RFC 7866 7.2: the recorder is not ready */
    STREAMS_PARTIAL, /* it would not get both sides, so a mixed stream is to be offered */
    STREAMS_REFUSED,
};

enum stream_state {
    STREAM_UNAGREED,
    STREAM_INACTIVE,
    STREAM_ACTIVE,
};

/* One m= line. Its label is its place, counted from 1. */
struct stream {
    enum stream_state state;
    struct description ours; /* the port is 0 once we have given the line up */
    struct media_player_link link;
    bool finished;

    struct media_player *player;
    struct streams *streams;
};

struct streams {
    struct stream lines[MEDIA_TRACKS];
    size_t line_count;
    unsigned mixed_label; /* 0 while each track has its line */
    uint64_t start;       /* the position from which the players begin */
    bool playing;
    uint32_t session_id;
    uint32_t version;
    char described[640]; /* the m= lines of that version */

    media_player_handler *handler; /* FINISHED comes when all of them have */
    void *owner;
};

struct streams_plan {
    struct media_tape *tape;
    uint64_t start;
    bool mixed;
    const enum media_codec *codecs; /* of each track */
    struct media_player_ports ports;
};

/* Returns 0 or an errno value. Either way it is to be closed. */
int streams_open(struct streams *streams, const struct streams_plan *plan,
                 media_player_handler *handler, void *owner);
void streams_close(struct streams *streams);

void streams_write_offer(struct streams *streams, struct text *body);
void streams_take_answer(struct streams *streams, const struct stream_list *answer);
/* False, and no change, if the offer adds a line or has none that we can use. */
bool streams_answer(struct streams *streams, const struct stream_list *offer, struct text *body);

enum streams_verdict streams_verdict(const struct streams *streams);
/* Sends if that verdict allows, and else pauses. */
void streams_apply(struct streams *streams);
/* 8.4.2: gives up one of two lines. The other is to be offered anew, with both tracks. */
void streams_mix(struct streams *streams);

/* The first position that is not yet sent of both tracks. */
uint64_t streams_position(const struct streams *streams);
