#include "tone.h"

#include "clock.h"
#include "rtp.h"

#include <spandsp.h>

enum {
    PROGRESS_HZ = 425,
    PROGRESS_DBM0 = -13,
    DTMF_LOW_DBM0 = -11,
    DTMF_HIGH_DBM0 = -9,
};

/* Each period opens with `beeps` beeps, as far apart as they are long. */
static const struct cadence {
    unsigned beep_ms;
    unsigned beeps;
    unsigned period_ms;
} cadences[] = {
    [MEDIA_FILL_SILENCE] = {1000, 0, 1000}, [MEDIA_FILL_RINGBACK] = {1000, 1, 5000},
    [MEDIA_FILL_HOLD] = {200, 2, 4000},     [MEDIA_FILL_PREEMPTION] = {200, 1, 400},
    [MEDIA_FILL_BUSY] = {500, 1, 1000},     [MEDIA_FILL_CONGESTION] = {250, 1, 500},
};

/* By event code. */
static const struct {
    int low_hz;
    int high_hz;
} keypad[DTMF_CODES] = {
    {941, 1336}, {697, 1209}, {697, 1336}, {697, 1477}, {770, 1209}, {770, 1336},
    {770, 1477}, {852, 1209}, {852, 1336}, {852, 1477}, {941, 1209}, {941, 1477},
    {697, 1633}, {770, 1633}, {852, 1633}, {941, 1633},
};

static void add_sine(int16_t *samples, size_t sample_count, int hertz, int dbm0, uint64_t position)
{
    int32_t rate = dds_phase_rate((float)hertz);
    int16_t scale = dds_scaling_dbm0((float)dbm0);
    uint32_t phase = (uint32_t)rate * (uint32_t)position;

    for (size_t i = 0; i < sample_count; i++)
        samples[i] = (int16_t)(samples[i] + dds_mod(&phase, rate, scale, 0));
}

void tone_filler(int16_t *samples, size_t sample_count, enum media_filler filler, uint64_t position)
{
    const struct cadence *cadence = &cadences[filler];
    size_t beep = (size_t)cadence->beep_ms * SAMPLES_PER_MS;
    size_t period = (size_t)cadence->period_ms * SAMPLES_PER_MS;

    memset(samples, 0, sample_count * sizeof *samples);
    for (size_t done = 0; done < sample_count;) {
        size_t at = (position + done) % period;
        size_t step = at / beep;
        size_t run = earlier_of(beep - at % beep, sample_count - done);

        if (step % 2 == 0 && step / 2 < cadence->beeps)
            add_sine(samples + done, run, PROGRESS_HZ, PROGRESS_DBM0, at % beep);
        done += run;
    }
}

void tone_digit(int16_t *samples, size_t sample_count, uint8_t code, uint32_t duration,
                uint32_t position)
{
    size_t run = position < duration ? earlier_of(duration - position, sample_count) : 0;

    memset(samples, 0, sample_count * sizeof *samples);
    add_sine(samples, run, keypad[code].low_hz, DTMF_LOW_DBM0, position);
    add_sine(samples, run, keypad[code].high_hz, DTMF_HIGH_DBM0, position);
}
