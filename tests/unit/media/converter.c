#include "converter.h"

#include "octets.h"

enum {
    WIDTH = 31,
    HDLC_FLAG = 0x7e,
};

struct rig rig;

struct e1_settings usual_settings(void)
{
    return (struct e1_settings){
        .local = {0x0a000001, 50000},
        .remote = {0x0a000002, 50002},
        .timeslots = ~E1_TIMESLOT(0),
        .d_channel = D_CHANNEL,
        .packet_ms = 1,
        .jitter_buffer_ms = 8,
    };
}

static size_t offset_of(size_t frame, size_t timeslot)
{
    return CONTROL_WORD_SIZE + frame * WIDTH + timeslot - 1;
}

static bool take_datagram(void *owner, const uint8_t *data, size_t length)
{
    (void)owner;
    memcpy(rig.last_sent.data, data, length);
    rig.last_sent.length = length;
    for (size_t frame = 0; frame < SAMPLES_PER_MS; frame++) {
        size_t at = (rig.sent * SAMPLES_PER_MS + frame) % LINE_OCTETS;

        rig.d_channel_sent[at] = rig.last_sent.data[offset_of(frame, D_CHANNEL)];
        rig.b_channel_sent[at] = rig.last_sent.data[offset_of(frame, B_CHANNEL)];
    }
    rig.sent++;
    return true;
}

void rig_start(struct e1_settings settings)
{
    struct pseudowire_seeds seeds = {.ssrc = 0x01020304, .sequence = FIRST_SEQUENCE};

    memset(&rig, 0, sizeof rig);
    memset(rig.d_channel, HDLC_FLAG, sizeof rig.d_channel);
    memset(rig.b_channel, ALAW_SILENCE, sizeof rig.b_channel);
    rig.now = 1000 * SECOND;
    rig.wake = rig.now;
    counters_mark();
    assert_true(pseudowire_settings_are_valid(&settings));
    pseudowire_start(&rig.wire, &settings, seeds, take_datagram, NULL, rig.now);
}

int rig_setup(void **state)
{
    (void)state;
    rig_start(usual_settings());
    return 0;
}

struct wire_packet converter_packet(size_t number, uint8_t flags)
{
    struct wire_packet packet = {.data = {flags}, .length = offset_of(SAMPLES_PER_MS, 1)};

    write_16(packet.data + 2, (uint16_t)(FIRST_SEQUENCE + number));
    for (size_t frame = 0; frame < SAMPLES_PER_MS; frame++) {
        size_t at = (number * SAMPLES_PER_MS + frame) % LINE_OCTETS;

        packet.data[offset_of(frame, D_CHANNEL)] = rig.d_channel[at];
        packet.data[offset_of(frame, B_CHANNEL)] = rig.b_channel[at];
    }
    return packet;
}

void converter_send_raw(const struct wire_packet *packet)
{
    pseudowire_receive(&rig.wire, rig.wire.settings.remote, packet->data, packet->length, rig.now);
}

void converter_send(size_t number)
{
    struct wire_packet packet = converter_packet(number, 0);

    converter_send_raw(&packet);
}

void converter_stream(size_t first, size_t end, uint8_t flags)
{
    for (size_t number = first; number < end; number++) {
        struct wire_packet packet = converter_packet(number, flags);

        converter_send_raw(&packet);
        rig_pass(MILLISECOND);
    }
}

void rig_pass(uint64_t time)
{
    uint64_t end = rig.now + time;

    while (rig.wake < end) {
        rig.now = later_of(rig.now, rig.wake);
        rig.wake = pseudowire_run(&rig.wire, rig.now);
    }
    rig.now = end;
}

struct e1_statistics rig_statistics(void)
{
    return tally_read(&rig.wire.tally);
}
