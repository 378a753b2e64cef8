/* A pseudowire on a simulated clock, and the converter at its other end. */
#pragma once

#include "e1/pseudowire.h"
#include "fixtures.h"

enum {
    D_CHANNEL = 16,
    B_CHANNEL = 17,
    FIRST_SEQUENCE = 65500, /* of both sides, so that every test sees a wrap */
    LINE_OCTETS = 1 << 17,
};

struct wire_packet {
    uint8_t data[CESOPSN_MAX_PACKET];
    size_t length;
};

extern struct rig {
    struct pseudowire wire;
    uint64_t now;
    uint64_t wake; /* when the pseudowire wants to run */
    struct wire_packet last_sent;
    size_t sent;
    /* What the two channels carry towards the gateway. Packet 0 has the first octets. */
    uint8_t d_channel[LINE_OCTETS];
    uint8_t b_channel[LINE_OCTETS];
    /* What they have carried from it, when all timeslots are on the pseudowire. */
    uint8_t d_channel_sent[LINE_OCTETS];
    uint8_t b_channel_sent[LINE_OCTETS];
} rig;

/* Timeslots 1 to 31 in 1 ms packets without an RTP header, and a jitter buffer of 8 ms. */
struct e1_settings usual_settings(void);
/* The D channel idles in flags, and the B channel is silent. */
void rig_start(struct e1_settings settings);
int rig_setup(void **state);

/* These three are for the usual settings. `flags` is the control word's first octet. */
struct wire_packet converter_packet(size_t number, uint8_t flags);
void converter_send(size_t number);
/* Sends packets from `first` up to `end`, one in each millisecond. */
void converter_stream(size_t first, size_t end, uint8_t flags);

void converter_send_raw(const struct wire_packet *packet);
void rig_pass(uint64_t time);
struct e1_statistics rig_statistics(void);
