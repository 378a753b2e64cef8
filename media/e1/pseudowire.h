/* All that a link does, without its socket, thread or clock: datagrams and the time go in, and
 * datagrams come out.
 *
 *     converter -> sequencer -> D channel and circuits -> at our pace -> converter */
#pragma once

#include "circuit.h"
#include "d_channel.h"
#include "pace.h"
#include "sequencer.h"

enum {
    ABSENCE_MS = 1000, /* without a packet, until that is the state */
    DEFECT_MS = 100,   /* of packets with L, R or RDI in a row, until that is the state */
};

/* Returns whether it was sent. `data` is lent. */
typedef bool datagram_handler(void *owner, const uint8_t *data, size_t length);

struct pseudowire_seeds {
    uint32_t ssrc;
    uint32_t timestamp;
    uint16_t sequence;
};

struct pseudowire {
    struct e1_settings settings;
    datagram_handler *transmit;
    void *owner;
    struct cesopsn_format format;
    size_t frames;                   /* in a packet */
    size_t width;                    /* timeslots in a frame */
    uint8_t timeslots[E1_TIMESLOTS]; /* by their place in a frame */

    struct tally tally;
    struct d_channel d_channel;
    struct circuit *circuits[E1_TIMESLOTS]; /* by timeslot; each is held */

    struct pace pace;
    struct pseudowire_seeds next;

    struct e1_state state;
    unsigned absent_ms;
    unsigned circuit_fault_ms;
    unsigned remote_packet_loss_ms;
    unsigned remote_defect_ms;
    struct sequencer sequencer;
};

bool pseudowire_settings_are_valid(const struct e1_settings *settings);

/* Takes one of all zeroes, which must not move afterwards. */
void pseudowire_start(struct pseudowire *wire, const struct e1_settings *settings,
                      struct pseudowire_seeds seeds, datagram_handler *transmit, void *owner,
                      uint64_t now);
/* Takes over the link's hold on `circuit`, which may be NULL, and releases the one before. */
void pseudowire_connect(struct pseudowire *wire, unsigned timeslot, struct circuit *circuit);

/* `length` may be that of a datagram which was cut short at CESOPSN_MAX_PACKET. */
void pseudowire_receive(struct pseudowire *wire, struct address from, const uint8_t *data,
                        size_t length, uint64_t now);
/* Give it what has come first. Returns when to call it again. */
uint64_t pseudowire_run(struct pseudowire *wire, uint64_t now);
