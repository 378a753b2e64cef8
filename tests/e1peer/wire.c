#include "wire.h"

#include <spandsp.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

enum {
    FRAMES_PER_MS = 8,
    RTP_HEADER = 12,
    RTP_TYPE = 96,
    CONTROL_WORD = 4,
    L_BIT = 0x08,
    SHORT_PACKET = 64,
    LONGEST_PACKET = 2048,
    SILENCE = 0xD5,
    QUEUED_FRAMES = 256,
    QUEUED_AUDIO = 1 << 16,
};

struct packet {
    uint8_t octets[LONGEST_PACKET];
    size_t length;
};

static struct wire_settings settings;
static struct wire_faults faults;
static hdlc_tx_state_t *transmitter;
static hdlc_rx_state_t *receiver;
static size_t width;                   /* of a frame, in octets */
static size_t d_place;                 /* in a frame */
static uint32_t packets_sent = 0xFF00; /* so that the sequence number soon wraps */
static struct packet overtaken;

static struct {
    struct packet ring[QUEUED_FRAMES];
    size_t taken, given;
} frames;

static struct playback {
    uint8_t ring[QUEUED_AUDIO];
    size_t taken, given;
} playbacks[TIMESLOTS];

static void on_hdlc(void *unused, const uint8_t *frame, int length, int is_sound)
{
    (void)unused;
    if (length > 0 && is_sound)
        settings.on_frame(frame, (size_t)length);
}

bool wire_open(const struct wire_settings *wanted)
{
    settings = *wanted;
    width = (size_t)__builtin_popcount(settings.timeslots);
    d_place = (size_t)__builtin_popcount(settings.timeslots & ((1U << settings.d_channel) - 1));
    transmitter = hdlc_tx_init(NULL, false, 2, false, NULL, NULL);
    receiver = hdlc_rx_init(NULL, false, false, 1, on_hdlc, NULL);
    return transmitter && receiver;
}

void wire_set_faults(const struct wire_faults *wanted)
{
    faults = *wanted;
}

bool wire_send_frame(const uint8_t *frame, size_t length)
{
    if (length == 0 || length > LONGEST_FRAME || frames.given - frames.taken == QUEUED_FRAMES)
        return false;
    struct packet *place = &frames.ring[frames.given++ % QUEUED_FRAMES];
    memcpy(place->octets, frame, length);
    place->length = length;
    return true;
}

bool wire_play(unsigned timeslot, const uint8_t *audio, size_t length)
{
    if (timeslot >= TIMESLOTS)
        return false;
    struct playback *playback = &playbacks[timeslot];
    if (playback->given - playback->taken + length > QUEUED_AUDIO)
        return false;
    for (size_t i = 0; i < length; i++)
        playback->ring[playback->given++ % QUEUED_AUDIO] = audio[i];
    return true;
}

static uint8_t next_octet(unsigned timeslot)
{
    if (timeslot == settings.d_channel) {
        const struct packet *frame = &frames.ring[frames.taken % QUEUED_FRAMES];
        /* spandsp refuses a frame for as long as it holds another. */
        if (frames.taken < frames.given &&
            hdlc_tx_frame(transmitter, frame->octets, frame->length) == 0)
            frames.taken++;
        return (uint8_t)hdlc_tx_get_byte(transmitter);
    }
    struct playback *playback = &playbacks[timeslot];
    return playback->taken < playback->given ? playback->ring[playback->taken++ % QUEUED_AUDIO]
                                             : SILENCE;
}

static void put(struct packet *packet, uint32_t value, int octets)
{
    while (octets-- > 0)
        packet->octets[packet->length++] = (uint8_t)(value >> 8 * octets);
}

static size_t control_word_place(void)
{
    return settings.has_rtp_header ? RTP_HEADER : 0;
}

static void compose(struct packet *packet)
{
    unsigned frame_count = settings.milliseconds * FRAMES_PER_MS;

    packet->length = 0;
    if (settings.has_rtp_header) {
        put(packet, 0x8000 | RTP_TYPE, 2);
        put(packet, packets_sent, 2);
        put(packet, packets_sent * frame_count, 4);
        put(packet, 1, 4);
    }
    put(packet, (uint32_t)faults.flags << 8, 2);
    put(packet, packets_sent, 2);
    for (unsigned frame = 0; frame < frame_count; frame++)
        for (unsigned timeslot = 0; timeslot < TIMESLOTS; timeslot++)
            if (settings.timeslots >> timeslot & 1)
                put(packet, next_octet(timeslot), 1);
    if (faults.flags & L_BIT)
        packet->length = control_word_place() + CONTROL_WORD;
    if (packet->length < SHORT_PACKET)
        packet->octets[control_word_place() + 1] = (uint8_t)packet->length;
}

/* Each kind in turn. The last leaves a sound packet, with a wrong bit in the D channel. */
static void damage(struct packet *packet)
{
    static unsigned turn;
    uint8_t *control_word = packet->octets + control_word_place();

    switch (turn++ % 8) {
    case 0:
        packet->length--;
        break;
    case 1:
        put(packet, 0, 1);
        break;
    case 2:
        packet->length = 3;
        break;
    case 3:
        packet->length = 0;
        break;
    case 4:
        control_word[0] |= 0xF0;
        break;
    case 5:
        control_word[0] |= 0x01; /* a reserved value of M */
        break;
    case 6:
        control_word[2] ^= 0x40; /* a sequence number from far away */
        break;
    default:
        control_word[CONTROL_WORD + d_place] ^= 0x10;
    }
}

static bool is_due(unsigned period)
{
    return period > 0 && packets_sent % period == 0;
}

static void transmit(const struct packet *packet)
{
    /* This fails while the gateway is not listening, which a converter takes no notice of. */
    send(settings.socket, packet->octets, packet->length, 0);
}

void wire_send_packet(void)
{
    struct packet packet;

    packets_sent++;
    compose(&packet);
    if (faults.is_pulled || is_due(faults.drop_every))
        return;
    if (is_due(faults.damage_every)) {
        damage(&packet);
    } else if (is_due(faults.swap_every) && overtaken.length == 0) {
        overtaken = packet;
        return;
    }
    transmit(&packet);
    if (overtaken.length > 0)
        transmit(&overtaken);
    overtaken.length = 0;
}

/* Loopback neither loses nor reorders, so this side needs no jitter buffer. */
void wire_receive_packets(void)
{
    uint8_t record[2 + LONGEST_PACKET];
    uint8_t *packet = record + 2;
    ssize_t length;

    while ((length = recv(settings.socket, packet, LONGEST_PACKET, MSG_DONTWAIT)) >= 0) {
        record[0] = (uint8_t)(length >> 8);
        record[1] = (uint8_t)length;
        if (write(settings.capture, record, (size_t)length + 2) != length + 2)
            abort();
        if (faults.is_pulled)
            continue;
        for (size_t i = control_word_place() + CONTROL_WORD + d_place; i < (size_t)length;
             i += width)
            hdlc_rx_put_byte(receiver, packet[i]);
    }
}
