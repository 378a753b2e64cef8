#include "feeder.h"

#include <stdlib.h>

enum {
    DELAY_AFTER_SLIP = 20 * SAMPLES_PER_MS,
    FADE = 50 * SAMPLES_PER_MS, /* spandsp's concealment is silent after this */
    LONGEST_LOSS = 200 * SAMPLES_PER_MS,
    PERIOD = 1000 * SAMPLES_PER_MS,
    TOLERATED_SURPLUS = 20 * SAMPLES_PER_MS,
    SURPLUS_WORTH_A_CUT = 80 * SAMPLES_PER_MS,
    CUT = 10 * SAMPLES_PER_MS,
    KEPT_PAUSE = 100 * SAMPLES_PER_MS, /* longer than that between two digits */
    QUIET_PEAK = 256,                  /* about -39 dBm0 */
};

_Static_assert(FEEDER_BLOCK >= PLC_PITCH_OVERLAP_MAX, "plc_fillin() may write this many");

static int64_t waiting(const struct feeder *feeder)
{
    return lead_over(feeder->end, feeder->position);
}

static void start_period(struct feeder *feeder)
{
    feeder->period_played = 0;
    feeder->least_waiting = FEEDER_SIZE;
}

static void skip(struct feeder *feeder, int64_t sample_count)
{
    for (int64_t i = 0; i < sample_count && i < FEEDER_SIZE; i++)
        feeder->present[(feeder->position + i) % FEEDER_SIZE] = false;
    feeder->position += sample_count;
}

/* Nothing may be waiting. */
static void start_at(struct feeder *feeder, uint32_t timestamp, unsigned delay)
{
    feeder->running = true;
    feeder->position = timestamp - delay;
    feeder->end = timestamp;
    feeder->surplus = 0;
    start_period(feeder);
}

/* The newest packet is never too late: if its time has passed, the delay grows. */
static void resume(struct feeder *feeder, const struct rtp_packet *packet)
{
    int64_t early = lead_over(packet->timestamp, feeder->position);

    if (early < 0 && packet->timestamp == feeder->end && !packet->marker) {
        tally_add(feeder->tally, TALLY_SLIPS, 1);
        start_at(feeder, packet->timestamp, DELAY_AFTER_SLIP);
    } else if (early < 0 || early > LONGEST_LOSS || packet->marker) {
        start_at(feeder, packet->timestamp, CIRCUIT_DELAY);
    }
}

void feeder_put(struct feeder *feeder, const struct rtp_packet *packet)
{
    uint32_t end = packet->timestamp + (uint32_t)packet->length;

    if (!feeder->running)
        start_at(feeder, packet->timestamp, CIRCUIT_DELAY);
    else if (waiting(feeder) <= 0 && lead_over(packet->timestamp, feeder->end) >= 0)
        resume(feeder, packet);
    if (lead_over(end, feeder->position) > FEEDER_SIZE) {
        tally_add(feeder->tally, TALLY_SLIPS, 1);
        skip(feeder, lead_over(end, feeder->position) - FEEDER_SIZE);
    }
    for (size_t i = 0; i < packet->length; i++) {
        uint32_t timestamp = packet->timestamp + (uint32_t)i;

        if (lead_over(timestamp, feeder->position) < 0)
            continue;
        feeder->octets[timestamp % FEEDER_SIZE] = packet->payload[i];
        feeder->present[timestamp % FEEDER_SIZE] = true;
    }
    if (lead_over(end, feeder->end) > 0)
        feeder->end = end;
}

static bool is_present(const struct feeder *feeder, size_t ahead)
{
    return feeder->present[(feeder->position + ahead) % FEEDER_SIZE];
}

static int16_t sample_at(const struct feeder *feeder, size_t ahead)
{
    return alaw_to_linear(feeder->octets[(feeder->position + ahead) % FEEDER_SIZE]);
}

static bool next_block_is_quiet(const struct feeder *feeder)
{
    for (size_t i = 0; i < FEEDER_BLOCK; i++) {
        if (is_present(feeder, i) && abs(sample_at(feeder, i)) > QUIET_PEAK)
            return false;
    }
    return true;
}

static void shed(struct feeder *feeder, unsigned sample_count)
{
    skip(feeder, sample_count);
    feeder->surplus -= sample_count;
    feeder->least_waiting -= sample_count;
}

static void end_period(struct feeder *feeder)
{
    int64_t surplus = feeder->least_waiting - FEEDER_BLOCK - CIRCUIT_DELAY;
    bool found_no_pause = feeder->surplus > SURPLUS_WORTH_A_CUT;

    feeder->surplus = surplus > TOLERATED_SURPLUS ? surplus : 0;
    if (found_no_pause && surplus > SURPLUS_WORTH_A_CUT) {
        tally_add(feeder->tally, TALLY_SLIPS, 1);
        shed(feeder, CUT);
    }
    start_period(feeder);
}

/* Takes back the delay that a burst or a fast sender has built up, in pauses if there are any. */
static void regulate(struct feeder *feeder)
{
    while (feeder->surplus >= FEEDER_BLOCK && feeder->quiet_played >= KEPT_PAUSE &&
           waiting(feeder) > CIRCUIT_DELAY && next_block_is_quiet(feeder))
        shed(feeder, FEEDER_BLOCK);
    if (!next_block_is_quiet(feeder))
        feeder->quiet_played = 0;
    else if (feeder->quiet_played < KEPT_PAUSE)
        feeder->quiet_played += FEEDER_BLOCK;
    if (waiting(feeder) < feeder->least_waiting)
        feeder->least_waiting = waiting(feeder);
    feeder->period_played += FEEDER_BLOCK;
    if (feeder->period_played >= PERIOD)
        end_period(feeder);
    if (waiting(feeder) < -PERIOD)
        feeder->running = false;
}

/* Real samples are blended only into a concealment that still sounds. */
static void play(struct feeder *feeder, int16_t *samples, size_t sample_count)
{
    for (size_t i = 0; i < sample_count; i++)
        samples[i] = sample_at(feeder, i);
    if (feeder->concealable > 0 && feeder->concealable < FADE)
        plc_rx(&feeder->concealer, samples, (int)sample_count);
    feeder->concealable = FADE;
}

/* spandsp 0.0.6 unwinds its own history with an overlapping memcpy(), unless it has just been
 * given a whole one. */
static void start_concealment(struct feeder *feeder)
{
    int16_t history[PLC_HISTORY_LEN];

    for (size_t i = 0; i < PLC_HISTORY_LEN; i++)
        history[i] = feeder->history[(feeder->oldest + i) % PLC_HISTORY_LEN];
    plc_init(&feeder->concealer);
    plc_rx(&feeder->concealer, history, PLC_HISTORY_LEN);
}

static void conceal(struct feeder *feeder, int16_t *samples, size_t sample_count)
{
    if (feeder->concealable == 0)
        return;
    if (feeder->concealable == FADE)
        start_concealment(feeder);
    plc_fillin(&feeder->concealer, samples, (int)sample_count);
    feeder->concealable -= earlier_of(feeder->concealable, sample_count);
}

/* Makes up to `room` octets that are all real or all missing, and returns how many. */
static size_t make_run(struct feeder *feeder, uint8_t *octets, size_t room)
{
    int16_t samples[FEEDER_BLOCK] = {0};
    bool real = is_present(feeder, 0);
    size_t run = 1;

    while (run < room && is_present(feeder, run) == real)
        run++;
    if (real)
        play(feeder, samples, run);
    else
        conceal(feeder, samples, run);
    for (size_t i = 0; i < run; i++) {
        octets[i] = linear_to_alaw(samples[i]); /* A-law survives the round trip */
        feeder->history[feeder->oldest] = samples[i];
        feeder->oldest = (feeder->oldest + 1) % PLC_HISTORY_LEN;
    }
    skip(feeder, (int64_t)run);
    return run;
}

static void make_block(struct feeder *feeder)
{
    if (feeder->running)
        regulate(feeder);
    for (size_t made = 0; made < FEEDER_BLOCK;)
        made += make_run(feeder, feeder->block + made, FEEDER_BLOCK - made);
    feeder->block_left = FEEDER_BLOCK;
}

void feeder_read(struct feeder *feeder, uint8_t *octets, size_t length)
{
    for (size_t i = 0; i < length; i++) {
        if (feeder->block_left == 0)
            make_block(feeder);
        octets[i] = feeder->block[FEEDER_BLOCK - feeder->block_left--];
    }
}
