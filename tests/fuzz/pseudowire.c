/* A pseudowire under a script. Two octets choose its settings. Each step is an octet for the
 * milliseconds that pass first, an octet of length, and the datagram. */
#include <stdlib.h>
#include <string.h>

#include "e1/pseudowire.h"
#include "fuzz.h"

enum {
    D_CHANNEL = 16,
    B_CHANNEL = 1,
};

/* Our own stream goes on in order, whatever comes in. */
static bool check_datagram(void *owner, const uint8_t *data, size_t length)
{
    const struct pseudowire *wire = owner;
    struct cesopsn_packet packet;

    CHECK(cesopsn_parse(&packet, wire->format, data, length) == CESOPSN_DATA);
    CHECK(packet.sequence == (uint16_t)(wire->next.sequence - 1) && !packet.circuit_fault);
    return true;
}

/* Few timeslots, so that a packet of the right size is easy to come by. */
static struct e1_settings settings_from(struct script *script)
{
    uint8_t choice = script_octet(script);

    return (struct e1_settings){
        .local = {0x7f000001, 50000},
        .remote = {0x7f000002, 50000},
        .timeslots = E1_TIMESLOT(D_CHANNEL) | (choice & 0x04 ? E1_TIMESLOT(B_CHANNEL) : 0),
        .d_channel = D_CHANNEL,
        .packet_ms = E1_MIN_PACKET_MS + (choice >> 4) % E1_MAX_PACKET_MS,
        .jitter_buffer_ms = 1 + script_octet(script) % E1_MAX_JITTER_BUFFER_MS,
        .rtp_header = choice & 0x01,
        .follows_clock = choice & 0x02,
    };
}

static void take_output(struct pseudowire *wire, struct circuit *circuit)
{
    uint8_t data[E1_MAX_FRAME];
    struct rtp_packet packet;
    ssize_t length;

    for (const struct ring_entry *frame; (frame = ring_oldest(&wire->d_channel.incoming));) {
        CHECK(frame->length >= 1 && frame->length <= E1_MAX_FRAME);
        ring_drop(&wire->d_channel.incoming);
    }
    while (circuit && (length = circuit_receive(circuit, data)) >= 0)
        CHECK(rtp_parse(&packet, data, (size_t)length));
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static struct pseudowire wire;
    struct script script = {data, size};
    struct e1_settings settings = settings_from(&script);
    struct circuit *circuit = NULL;
    uint64_t now = 1000 * SECOND;
    uint64_t due = now;

    CHECK(pseudowire_settings_are_valid(&settings));
    memset(&wire, 0, offsetof(struct pseudowire, sequencer.payloads));
    pseudowire_start(&wire, &settings, (struct pseudowire_seeds){.sequence = 0xfff0},
                     check_datagram, &wire, now);
    if (settings.timeslots & E1_TIMESLOT(B_CHANNEL)) {
        CHECK(circuit_open(&circuit, &wire.tally) == 0);
        pseudowire_connect(&wire, B_CHANNEL, circuit);
    }
    while (script.left > 0) {
        uint64_t until = now + script_octet(&script) * MILLISECOND;
        size_t length = script_octet(&script);
        uint8_t *datagram = script_octets(&script, &length);

        while (due <= until) {
            now = due;
            due = pseudowire_run(&wire, now);
            CHECK(due > now);
        }
        now = until;
        pseudowire_receive(&wire, settings.remote, datagram, length, now);
        free(datagram);
        CHECK(wire.sequencer.held_count <= SEQUENCER_WINDOW);
        take_output(&wire, circuit);
    }
    pseudowire_connect(&wire, B_CHANNEL, NULL);
    circuit_release(circuit);
    return 0;
}
