#include "sequencer.h"

#include <stdlib.h>
#include <string.h>

/* Old numbers are a restart of the sender only once the present ones have stopped for this long. */
#define RESTART_SILENCE (50 * MILLISECOND)
/* After this long without any, the first packet of a new run is believed. */
#define OUTAGE (200 * MILLISECOND)
/* A jump is loss if it is no further than this ahead of the time that has passed. */
#define LOSS_ALLOWANCE SECOND

enum {
    RESTART_RUN = 3, /* so that a stray packet or two move nothing */
    NEAR = 16,
};

static int steps_from(uint16_t from, uint16_t to)
{
    return (int16_t)(to - from);
}

static struct held_packet *place_of(struct sequencer *sequencer, unsigned sequence)
{
    return &sequencer->held[sequence % SEQUENCER_WINDOW];
}

static uint8_t *payload_of(struct sequencer *sequencer, uint16_t sequence)
{
    return &sequencer->payloads[sequence % SEQUENCER_WINDOW * sequencer->payload_size];
}

static void play_in_order(struct sequencer *sequencer)
{
    for (struct held_packet *held; (held = place_of(sequencer, sequencer->next))->kind;) {
        if (held->kind == HELD_DATA)
            sequencer->handlers->play(sequencer->owner, payload_of(sequencer, sequencer->next));
        else
            sequencer->handlers->fill(sequencer->owner, 1);
        held->kind = HELD_NOTHING;
        sequencer->last_played = held->arrival;
        sequencer->held_count--;
        sequencer->next++;
    }
}

/* Some packet must be held. */
static unsigned first_gap(struct sequencer *sequencer)
{
    unsigned length = 0;

    while (place_of(sequencer, sequencer->next + length)->kind == HELD_NOTHING)
        length++;
    return length;
}

static void give_up(struct sequencer *sequencer, unsigned packet_count)
{
    tally_add(sequencer->tally, TALLY_LOST, packet_count);
    sequencer->handlers->fill(sequencer->owner, packet_count);
    sequencer->next += packet_count;
    play_in_order(sequencer);
}

static void jump_to(struct sequencer *sequencer, uint16_t sequence, uint64_t now)
{
    while (sequencer->held_count > 0)
        give_up(sequencer, first_gap(sequencer));

    uint64_t passed = now - sequencer->last_played;
    uint16_t skipped = sequence - sequencer->next;

    if (skipped * sequencer->packet_time <= passed + LOSS_ALLOWANCE) {
        give_up(sequencer, skipped);
    } else {
        tally_add(sequencer->tally, TALLY_SLIPS, 1);
        sequencer->handlers->fill(sequencer->owner, passed / sequencer->packet_time);
    }
    sequencer->next = sequence;
    sequencer->newest = sequence;
}

static bool proves_jump(struct sequencer *sequencer, uint16_t sequence, uint64_t now)
{
    int steps = steps_from(sequencer->next, sequence);
    uint64_t silence = now - sequencer->last_played;

    if (silence >= OUTAGE && abs(steps) >= SEQUENCER_WINDOW)
        return true;
    sequencer->outsiders = sequence == sequencer->after_outsider ? sequencer->outsiders + 1 : 1;
    sequencer->after_outsider = sequence + 1;
    return sequencer->outsiders >= RESTART_RUN && (steps > 0 || silence >= RESTART_SILENCE);
}

static bool is_in_window(const struct sequencer *sequencer, uint16_t sequence)
{
    return (uint16_t)(sequence - sequencer->next) < SEQUENCER_WINDOW;
}

/* A burst can fill the window before a gap's time has passed. */
static void make_room(struct sequencer *sequencer, uint16_t sequence)
{
    int beyond_newest = steps_from(sequencer->newest, sequence);

    if (beyond_newest <= 0 || beyond_newest > NEAR)
        return;
    while (!is_in_window(sequencer, sequence) && sequencer->held_count > 0)
        give_up(sequencer, first_gap(sequencer));
}

static void hold(struct sequencer *sequencer, const struct cesopsn_packet *packet, uint64_t now)
{
    *place_of(sequencer, packet->sequence) =
        (struct held_packet){packet->payload ? HELD_DATA : HELD_FAULT, now};
    if (packet->payload)
        memcpy(payload_of(sequencer, packet->sequence), packet->payload, sequencer->payload_size);
    if (steps_from(sequencer->newest, packet->sequence) > 0)
        sequencer->newest = packet->sequence;
    sequencer->held_count++;
    sequencer->outsiders = 0;
}

void sequencer_put(struct sequencer *sequencer, const struct cesopsn_packet *packet, uint64_t now)
{
    uint16_t sequence = packet->sequence;

    if (!sequencer->started) {
        sequencer->started = true;
        sequencer->next = sequence;
        sequencer->newest = sequence;
    }
    make_room(sequencer, sequence);
    if (!is_in_window(sequencer, sequence) && proves_jump(sequencer, sequence, now))
        jump_to(sequencer, sequence, now);
    if (!is_in_window(sequencer, sequence) || place_of(sequencer, sequence)->kind) {
        tally_add(sequencer->tally, TALLY_LATE, 1);
        return;
    }
    hold(sequencer, packet, now);
    play_in_order(sequencer);
}

/* While packets keep coming in order, one that is far ahead of them proves no gap. */
void sequencer_run(struct sequencer *sequencer, uint64_t now)
{
    while (sequencer->held_count > 0) {
        unsigned gap = first_gap(sequencer);
        uint64_t overtaken = place_of(sequencer, sequencer->next + gap)->arrival;

        if (now < later_of(overtaken, sequencer->last_played) + sequencer->patience)
            return;
        give_up(sequencer, gap);
    }
}
