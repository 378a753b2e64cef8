/* A call's audio, kept for those who record it.
 *
 * A tape is a rolling buffer of two tracks on one time line, with the digits beside them. Endpoints
 * are tapped onto it, and players send it on as RTP. A position counts samples since it opened.
 *
 * As in media.h, the functions are for the signalling thread unless they say otherwise, none of
 * them waits, and those that return int give 0 or an errno value. */
#pragma once

#include "media.h"

struct media_tape;
struct media_player;

enum {
    MEDIA_TRACKS = 2,
    MEDIA_MIXED_TRACKS = MEDIA_TRACKS, /* for a player, in place of a track */
    MEDIA_TAPE_RATE = 8000,            /* positions a second */
    MEDIA_TAPE_DELAY_MS = 300,         /* late packets are awaited this long before anyone reads */
    MEDIA_TAPE_LEAD_MS = 10000,        /* how far a sender may run ahead of real time */
    MEDIA_PLAYER_SPEED = 4,            /* the multiple of real time at which a player catches up */
};

#define MEDIA_TAPE_END UINT64_MAX

/* The tape keeps at least the last `history_ms`. It runs on the session's thread, and may outlive
 * the session but not the engine. */
int media_tape_open(struct media_tape **tape, struct media_session *session, unsigned history_ms);
/* Ends every tap and fixes the end, after all that was taken. What the tape holds then stays. */
void media_tape_stop(struct media_tape *tape);
/* Stops it too. Its players must be closed; those who hold it read on. NULL is allowed. */
void media_tape_close(struct media_tape *tape);

/* The position that stands for this moment. Readers are MEDIA_TAPE_DELAY_MS behind it. */
uint64_t media_tape_position(const struct media_tape *tape);
/* The first position that the tape still has; 0 until it has rolled over. For any thread. */
uint64_t media_tape_oldest(const struct media_tape *tape);
/* A position's time in milliseconds since 1970. For any thread. */
int64_t media_tape_time(const struct media_tape *tape, uint64_t position);

/* Puts what the endpoint's peer sends, while its link `receives`, on a track, summed with the other
 * taps there. The tape is of the endpoint's session, or NULL to end the tap. A tap also ends when
 * its endpoint closes or moves. Setting the same tap again changes nothing. */
void media_endpoint_tap(struct media_endpoint *endpoint, struct media_tape *tape, unsigned track);

/* What has been agreed with a recorder for one stream. */
struct media_player_link {
    struct address rtp;
    struct address rtcp; /* IP 0 for no reports */
    bool sends;          /* false pauses the player, which later goes on from where it was */
    enum media_codec codec;
    struct media_payloads theirs; /* without telephone-event, digits go as tones */
};

enum media_player_event {
    MEDIA_PLAYER_REFUSED,  /* by ICMP, or there is no route; told once for each RTP address */
    MEDIA_PLAYER_OVERRUN,  /* audio left the tape unsent; it goes on from the oldest there is */
    MEDIA_PLAYER_FINISHED, /* a stopped tape is sent to its end; never while paused */
};

/* Runs inside media_engine_dispatch(), may call anything here, and never runs after its player is
 * closed. */
typedef void media_player_handler(void *owner, enum media_player_event event);

struct media_player_ports {
    uint32_t local_ip;
    uint16_t first_port; /* 0: the system chooses */
    uint16_t last_port;
    uint8_t dscp;
    uint16_t first_reserved; /* the system's choice is not taken from among these */
    uint16_t last_reserved;
};

/* Binds an even port and the next; EADDRINUSE when the range has no such pair. The player sends
 * once it has both a link and something to play. The tape may be a stopped one. */
int media_player_open(struct media_player **player, struct media_tape *tape,
                      const struct media_player_ports *ports, media_player_handler *handler,
                      void *owner);
/* Sends an RTCP BYE. NULL is allowed. */
void media_player_close(struct media_player *player);
struct address media_player_address(const struct media_player *player);

void media_player_set_link(struct media_player *player, const struct media_player_link *link);
/* Plays a track or MEDIA_MIXED_TRACKS in 20 ms packets, from the one that holds `from`. Each call
 * winds the player there. Its timestamps are positions plus a constant. */
void media_player_play(struct media_player *player, unsigned track, uint64_t from);
/* The first position that it has not sent. */
uint64_t media_player_position(const struct media_player *player);

/* The rest is for any thread. A tape that is held can be read even after it is closed. */
void media_tape_hold(struct media_tape *tape);
void media_tape_release(struct media_tape *tape);

struct media_tape_span {
    uint64_t start; /* later than asked if the tape no longer has that */
    size_t length;  /* 0 when there is nothing new yet */
    bool is_last;   /* it reaches the end of a stopped tape */
};

/* Copies up to `room` positions from `from` on, with digits as tones. */
struct media_tape_span media_tape_read(const struct media_tape *tape, uint64_t from,
                                       int16_t (*samples)[MEDIA_TRACKS], size_t room);
/* All that can be read now. */
struct media_tape_span media_tape_extent(const struct media_tape *tape);
