/* Channels on a simulated clock, each with a peer whose traffic is scripted and recorded. */
#pragma once

#include "channel.h"
#include "fixtures.h"

enum {
    MAX_HEARD = 4096,
    MAX_KEPT_PAYLOAD = 1024,
    MAX_REPORTS = 256,
    MAX_SIDES = 33,
    OUR_SSRC = 0x0a0b0c0d,
};

struct packet {
    uint64_t time;
    struct rtp_packet rtp; /* its payload is in `payload` */
    uint8_t payload[MAX_KEPT_PAYLOAD];
};

struct report {
    uint64_t time;
    uint8_t data[RTCP_MAX_REPORT];
    size_t length;
};

struct side {
    struct channel channel;
    struct media_link link;

    /* What the peer sends next. */
    uint32_t ssrc;
    uint32_t timestamp;
    uint16_t sequence;
    uint8_t audio_payload;
    uint8_t event_payload;

    /* What the peer got. */
    struct packet heard[MAX_HEARD];
    size_t heard_count;
    struct report reports[MAX_REPORTS];
    size_t report_count;
    bool unreachable;

    /* What signalling got, a letter an event: Inactive, Played, Failed, Drained, or the digit that
     * is a sequence's place in the list. */
    char events[MAX_HEARD];
    uint64_t last_event_time;
};

extern struct side driver;
extern struct side dispatcher;
extern struct side *sides[MAX_SIDES]; /* those two, then any that were added */
extern size_t side_count;
extern uint64_t now;

/* Each hears the other, over the usual link and without filler. */
int bench_setup(void **state);
int bench_teardown(void **state);
#define TEST(name) cmocka_unit_test_setup_teardown(name, bench_setup, bench_teardown)

/* One more, with the usual link, which hears nobody. */
void add_side(void);

void pass_ms(unsigned milliseconds);
/* Applies `side->link`. */
void relink(struct side *side);
/* The dispatcher hears the driver, or nobody, with this filler. */
void dispatcher_hears(struct side *source, enum media_filler filler);

/* These number the peer's next packet, which may then be delivered or not. */
struct packet next_audio(struct side *side, size_t samples, uint8_t fill);
struct packet next_event(struct side *side, uint32_t timestamp, struct telephone_event event);
void deliver(struct side *side, struct packet packet);
void deliver_octets(struct side *side, const uint8_t *data, size_t length);

/* 20 ms packets in real time; every octet of the nth is `first_fill` + n. */
void speak(struct side *side, unsigned packet_count, uint8_t first_fill);
/* 70 ms digits, one each 140 ms, in place of audio. */
void key(struct side *side, const char *keys);
/* The peer's timestamps and our clock advance while it sends nothing. */
void keep_quiet(struct side *side, unsigned milliseconds);

/* The digits that the peer got as events, each known by its timestamp. */
const char *digits_heard(const struct side *side);
struct telephone_event event_in(const struct packet *packet);
/* One SSRC, no gap in the sequence numbers, and no audio that overlaps the audio before it. */
void assert_continuous(const struct side *side);

/* The same numbers in each run. */
unsigned draw(unsigned below);
