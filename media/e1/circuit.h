/* One connection of an endpoint to a B channel. To the endpoint it is a peer that speaks RTP, and
 * to the link a stream of octets; the two may be on different threads. Each connection has a new
 * circuit, so no call can get another's audio. */
#pragma once

#include "clock.h"
#include "tally.h"

#include <sys/types.h>

struct circuit;

enum {
    CIRCUIT_AUDIO_PAYLOAD = 8,
    CIRCUIT_EVENT_PAYLOAD = 101,
    CIRCUIT_DELAY = 40 * SAMPLES_PER_MS, /* how late a packet for the B channel may be */
    /* From the sending of a packet until its last octet is in the B channel. */
    CIRCUIT_TONE_DELAY = CIRCUIT_DELAY + MEDIA_DEFAULT_PTIME_MS * SAMPLES_PER_MS,
};

/* A channel wants an address for its peer. Nothing is ever sent to this one. */
#define CIRCUIT_ADDRESS ((struct address){.ip = INADDR_LOOPBACK})

/* What an endpoint has agreed with a circuit. */
struct media_link circuit_link(bool sends, bool receives);

/* Returns 0 or an errno value. The endpoint's side and the link's must each release the circuit,
 * on any thread; NULL is allowed there. `tally` must last until the link's side has done so. */
int circuit_open(struct circuit **circuit, struct tally *tally);
void circuit_release(struct circuit *circuit);

/* For the endpoint's thread. The descriptor is the circuit's, and is readable while a packet waits.
 * Receiving needs room for E1_MAX_FRAME octets, and returns the length, or -1 for no packet. */
int circuit_descriptor(const struct circuit *circuit);
ssize_t circuit_receive(struct circuit *circuit, uint8_t *data);
bool circuit_send(struct circuit *circuit, const uint8_t *data, size_t length);
/* An empty packet comes back once all that was sent before this is in the B channel. */
bool circuit_send_marker(struct circuit *circuit);

/* For the link's thread: octets for the B channel, octets from it, and octets that are missing. */
void circuit_read(struct circuit *circuit, uint8_t *octets, size_t length);
void circuit_write(struct circuit *circuit, const uint8_t *octets, size_t length);
void circuit_fill(struct circuit *circuit, uint64_t length);
