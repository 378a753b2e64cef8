/* One end of a CESoPSN pseudowire (RFC 5086) with HDLC in its D channel, and the faults of a
 * network. It shares no code with the gateway. Every pointer stays the caller's.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    TIMESLOTS = 32,
    LONGEST_FRAME = 400,
};

struct wire_settings {
    int socket;         /* connected to the gateway */
    int capture;        /* gets each packet that comes, after its length in two octets */
    uint32_t timeslots; /* a bit for each */
    unsigned d_channel;
    unsigned milliseconds;
    bool has_rtp_header;
    void (*on_frame)(const uint8_t *frame, size_t length);
};

/* Each period is in packets, and 0 is never. */
struct wire_faults {
    unsigned drop_every;
    unsigned swap_every;
    unsigned damage_every;
    uint8_t flags; /* L, R and M, as in the control word */
    bool is_pulled;
};

bool wire_open(const struct wire_settings *wanted);
void wire_set_faults(const struct wire_faults *wanted);

/* These queue, and return false when there is no room. A frame has no FCS. */
bool wire_send_frame(const uint8_t *frame, size_t length);
bool wire_play(unsigned timeslot, const uint8_t *audio, size_t length);

void wire_send_packet(void);
void wire_receive_packets(void);
