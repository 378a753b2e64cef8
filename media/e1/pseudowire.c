#include "pseudowire.h"

#include "counters.h"

/* After a stall we send this much, and then rest, so that the endpoints can bring their audio. */
#define BURST_MS 10
#define REST     MILLISECOND

bool pseudowire_settings_are_valid(const struct e1_settings *settings)
{
    return settings->local.port != 0 && settings->remote.ip != 0 && settings->remote.port != 0 &&
           !(settings->timeslots & E1_TIMESLOT(0)) && settings->d_channel < E1_TIMESLOTS &&
           (settings->timeslots & E1_TIMESLOT(settings->d_channel)) &&
           settings->packet_ms >= E1_MIN_PACKET_MS && settings->packet_ms <= E1_MAX_PACKET_MS &&
           settings->jitter_buffer_ms >= 1 && settings->jitter_buffer_ms <= E1_MAX_JITTER_BUFFER_MS;
}

static bool is_in_use(const struct pseudowire *wire, unsigned timeslot)
{
    return timeslot == wire->settings.d_channel || wire->circuits[timeslot];
}

static void play(void *owner, const uint8_t *payload)
{
    struct pseudowire *wire = owner;

    for (size_t place = 0; place < wire->width; place++) {
        unsigned timeslot = wire->timeslots[place];
        uint8_t octets[CESOPSN_MAX_FRAMES];

        if (!is_in_use(wire, timeslot))
            continue;
        for (size_t frame = 0; frame < wire->frames; frame++)
            octets[frame] = payload[frame * wire->width + place];
        if (timeslot == wire->settings.d_channel)
            d_channel_write(&wire->d_channel, octets, wire->frames);
        else
            circuit_write(wire->circuits[timeslot], octets, wire->frames);
    }
}

static void fill(void *owner, uint64_t packet_count)
{
    struct pseudowire *wire = owner;

    d_channel_interrupt(&wire->d_channel);
    for (unsigned timeslot = 0; timeslot < E1_TIMESLOTS; timeslot++) {
        if (wire->circuits[timeslot])
            circuit_fill(wire->circuits[timeslot], packet_count * wire->frames);
    }
}

static void lay_out_frame(struct pseudowire *wire)
{
    for (unsigned timeslot = 0; timeslot < E1_TIMESLOTS; timeslot++) {
        if (wire->settings.timeslots & E1_TIMESLOT(timeslot))
            wire->timeslots[wire->width++] = (uint8_t)timeslot;
    }
    wire->frames = (size_t)wire->settings.packet_ms * SAMPLES_PER_MS;
    wire->format = (struct cesopsn_format){wire->settings.rtp_header, wire->frames * wire->width};
}

void pseudowire_start(struct pseudowire *wire, const struct e1_settings *settings,
                      struct pseudowire_seeds seeds, datagram_handler *transmit, void *owner,
                      uint64_t now)
{
    static const struct sequencer_handlers handlers = {play, fill};
    struct sequencer *sequencer = &wire->sequencer;

    wire->settings = *settings;
    wire->transmit = transmit;
    wire->owner = owner;
    wire->next = seeds;
    lay_out_frame(wire);
    d_channel_start(&wire->d_channel, &wire->tally);
    pace_start(&wire->pace, settings->packet_ms, now);
    sequencer->handlers = &handlers;
    sequencer->owner = wire;
    sequencer->tally = &wire->tally;
    sequencer->payload_size = wire->format.payload_size;
    sequencer->packet_time = settings->packet_ms * MILLISECOND;
    sequencer->patience = settings->jitter_buffer_ms * MILLISECOND;
}

void pseudowire_connect(struct pseudowire *wire, unsigned timeslot, struct circuit *circuit)
{
    circuit_release(wire->circuits[timeslot]);
    wire->circuits[timeslot] = circuit;
}

/* Counts one more packet towards `limit_ms`, or starts anew. */
static bool has_lasted(const struct pseudowire *wire, unsigned *lasted_ms, bool holds,
                       unsigned limit_ms)
{
    *lasted_ms = holds ? earlier_of(*lasted_ms + wire->settings.packet_ms, limit_ms) : 0;
    return *lasted_ms == limit_ms;
}

static void note_arrival(struct pseudowire *wire, const struct cesopsn_packet *packet)
{
    struct e1_state *state = &wire->state;
    bool fault = has_lasted(wire, &wire->circuit_fault_ms, packet->circuit_fault, DEFECT_MS);

    if (!packet->circuit_fault)
        state->reception = E1_UP;
    else if (fault || state->reception == E1_NO_PACKETS)
        state->reception = E1_CIRCUIT_FAULT;
    state->remote_packet_loss =
        has_lasted(wire, &wire->remote_packet_loss_ms, packet->remote_packet_loss, DEFECT_MS);
    state->remote_defect =
        has_lasted(wire, &wire->remote_defect_ms, packet->remote_defect, DEFECT_MS);
    wire->absent_ms = 0;
}

/* Absence is counted in the packets that we send, so a stall of our own is not taken for it. */
static void note_departure(struct pseudowire *wire)
{
    if (!has_lasted(wire, &wire->absent_ms, true, ABSENCE_MS))
        return;
    wire->state = (struct e1_state){E1_NO_PACKETS};
    wire->remote_packet_loss_ms = 0;
    wire->remote_defect_ms = 0;
    pace_run_free(&wire->pace);
}

void pseudowire_receive(struct pseudowire *wire, struct address from, const uint8_t *data,
                        size_t length, uint64_t now)
{
    struct cesopsn_packet packet;

    /* Our own port names the pseudowire, and a converter may send from any of its own. */
    if (from.ip != wire->settings.remote.ip) {
        count(COUNT_E1_STRANGERS);
        return;
    }

    enum cesopsn_verdict verdict = cesopsn_parse(&packet, wire->format, data, length);

    if (verdict == CESOPSN_MALFORMED)
        tally_add(&wire->tally, TALLY_MALFORMED, 1);
    if (verdict != CESOPSN_DATA)
        return;
    tally_add(&wire->tally, TALLY_RECEIVED, 1);
    note_arrival(wire, &packet);
    sequencer_put(&wire->sequencer, &packet, now);
}

static void gather(struct pseudowire *wire, uint8_t *payload)
{
    memset(payload, IDLE_OCTET, wire->format.payload_size);
    for (size_t place = 0; place < wire->width; place++) {
        unsigned timeslot = wire->timeslots[place];
        uint8_t octets[CESOPSN_MAX_FRAMES];

        if (!is_in_use(wire, timeslot))
            continue;
        if (timeslot == wire->settings.d_channel)
            d_channel_read(&wire->d_channel, octets, wire->frames);
        else
            circuit_read(wire->circuits[timeslot], octets, wire->frames);
        for (size_t frame = 0; frame < wire->frames; frame++)
            payload[frame * wire->width + place] = octets[frame];
    }
}

static void send_packet(struct pseudowire *wire)
{
    uint8_t payload[CESOPSN_MAX_PAYLOAD];
    uint8_t data[CESOPSN_MAX_PACKET];
    struct cesopsn_packet packet = {
        .sequence = wire->next.sequence++,
        .remote_packet_loss = wire->state.reception == E1_NO_PACKETS,
        .payload = payload,
        .timestamp = wire->next.timestamp,
        .ssrc = wire->next.ssrc,
    };

    wire->next.timestamp += wire->frames;
    gather(wire, payload);
    if (wire->transmit(wire->owner, data, cesopsn_write(data, wire->format, &packet)))
        tally_add(&wire->tally, TALLY_SENT, 1);
    else
        count(COUNT_E1_SEND_ERRORS);
    pace_advance(&wire->pace);
    note_departure(wire);
}

uint64_t pseudowire_run(struct pseudowire *wire, uint64_t now)
{
    struct pace *pace = &wire->pace;

    sequencer_run(&wire->sequencer, now);
    if (pace_skip(pace, now))
        tally_add(&wire->tally, TALLY_SLIPS, 1);
    for (unsigned sent_ms = 0; pace_due(pace) <= now; sent_ms += wire->settings.packet_ms) {
        if (sent_ms >= BURST_MS)
            return now + REST;
        send_packet(wire);
    }
    if (wire->settings.follows_clock && wire->state.reception != E1_NO_PACKETS)
        pace_follow(pace, wire->sequencer.newest - wire->next.sequence, now);
    return pace_due(pace);
}
