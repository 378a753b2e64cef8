/* A running engine with two threads, and parties that talk to it over real loopback sockets. */
#pragma once

#include "fixtures.h"

enum {
    FIRST_PORT = 31000,
    PORT_PAIRS = 4,
    EXPEDITED_FORWARDING = 46,
    PATIENCE_MS = 20000,
    MAX_EVENTS = 256,
};

/* A peer's two sockets, and the endpoint that serves it. */
struct party {
    struct media_endpoint *endpoint;
    struct media_link link;
    int rtp;
    int rtcp;
    uint16_t sequence;
    uint32_t timestamp;
    struct media_event events[MAX_EVENTS];
    size_t event_count;
    size_t events_awaited;
    bool closes_on_event;
};

struct datagram {
    uint8_t data[RTP_MAX_PACKET];
    size_t length;
    struct address from;
    uint8_t dscp;
};

extern struct media_engine *engine;
/* An address in 127/8 that is this process's own, so that runs side by side do not meet. */
extern uint32_t gateway_ip;

int engine_setup(void **state);
/* Fails if an endpoint or a descriptor is left. */
int engine_teardown(void **state);

/* Returns -1 if the address is taken. */
int bound_socket(struct address address);
bool is_unbound(struct address address);
struct media_session *open_session(uint8_t dscp);

/* Opens an endpoint with the usual link. */
void party_join(struct party *party, struct media_session *session);
void party_leave(struct party *party);
void party_connect(struct party *a, struct party *b);

void send_to(int descriptor, struct address destination, const void *data, size_t length);
/* A packet of A-law, every octet `fill`. */
void party_speak(struct party *party, uint8_t fill);
void party_key(struct party *party, const char *keys);

/* These wait, and fail if nothing comes. */
void await_datagram(int descriptor, struct datagram *datagram);
struct rtp_packet await_rtp(struct party *party, struct datagram *datagram);
struct media_event await_event(struct party *party);
void await_ports_in_use(unsigned endpoint_count);
/* Returns once the engine has dealt with all that the party has sent. */
void await_drained(struct party *party);

bool is_readable(int descriptor, int timeout_ms);
