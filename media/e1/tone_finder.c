#include "tone_finder.h"

#include "clock.h"
#include "rtp.h"

#include <stdlib.h>

enum {
    SPOILING_FILLER = 2 * SAMPLES_PER_MS, /* a block with this much is no longer heard as a tone */
    MAX_PASSED_OVER = 4,
    QUIETEST_VOLUME = 63,
};

static int16_t sample_at(const struct tone_finder *finder, uint64_t position)
{
    return alaw_to_linear(finder->history[position % FINDER_HISTORY]);
}

static uint64_t blocks_ago(const struct tone_finder *finder, uint64_t blocks)
{
    return finder->position - earlier_of(finder->position, blocks * FINDER_BLOCK);
}

static struct found_tone *sounding(struct tone_finder *finder)
{
    struct found_tone *newest = &finder->tones[(finder->tone_count - 1) % FINDER_TONES];

    return newest->end == NEVER ? newest : NULL;
}

static int peak_of_last_block(const struct tone_finder *finder)
{
    int peak = 0;

    for (uint64_t at = blocks_ago(finder, 1); at < finder->position; at++) {
        if (abs(sample_at(finder, at)) > peak)
            peak = abs(sample_at(finder, at));
    }
    return peak;
}

static bool is_loud(const struct tone_finder *finder, uint64_t position)
{
    return abs(sample_at(finder, position)) >= finder->edge_level;
}

/* The detector knows only blocks, so a tone's edges are found by its level. */
static void begin_tone(struct tone_finder *finder, char key, int dbm0)
{
    struct found_tone *tone = &finder->tones[finder->tone_count++ % FINDER_TONES];

    *tone = (struct found_tone){
        .code = (uint8_t)dtmf_code(key),
        .volume = (uint8_t)earlier_of(dbm0 < 0 ? -dbm0 : 0, QUIETEST_VOLUME),
        .start = blocks_ago(finder, 3),
        .end = NEVER,
        .mute_from = blocks_ago(finder, 3),
        .mute_until = NEVER,
    };
    finder->edge_level = peak_of_last_block(finder) / 4;
    while (!is_loud(finder, tone->start))
        tone->start++;
}

static void end_tone(const struct tone_finder *finder, struct found_tone *tone)
{
    tone->mute_until = blocks_ago(finder, 1);
    tone->end = tone->mute_until;
    while (tone->end > blocks_ago(finder, 3) && !is_loud(finder, tone->end - 1))
        tone->end--;
}

static void on_change(void *owner, int key, int dbm0, int duration)
{
    struct tone_finder *finder = owner;
    struct found_tone *tone = sounding(finder);

    (void)duration;
    if (tone)
        end_tone(finder, tone);
    if (key)
        begin_tone(finder, (char)key, dbm0);
}

void tone_finder_start(struct tone_finder *finder)
{
    dtmf_rx_init(&finder->detector, NULL, NULL);
    dtmf_rx_set_realtime_callback(&finder->detector, on_change, finder);
}

/* Lost packets must not cut one digit in two: ** would become the command ***. */
static void judge_block(struct tone_finder *finder)
{
    int16_t samples[FINDER_BLOCK];

    if (finder->filler_in_block < SPOILING_FILLER) {
        finder->blocks_passed_over = 0;
    } else if (sounding(finder) && finder->blocks_passed_over < MAX_PASSED_OVER) {
        finder->blocks_passed_over++;
        return;
    }
    for (size_t i = 0; i < FINDER_BLOCK; i++)
        samples[i] = sample_at(finder, blocks_ago(finder, 1) + i);
    dtmf_rx(&finder->detector, samples, FINDER_BLOCK);
}

void tone_finder_put(struct tone_finder *finder, uint8_t octet, bool is_filler)
{
    finder->history[finder->position++ % FINDER_HISTORY] = octet;
    finder->filler_in_block += is_filler;
    if (finder->position % FINDER_BLOCK != 0)
        return;
    judge_block(finder);
    finder->filler_in_block = 0;
}

bool tone_finder_copy(const struct tone_finder *finder, uint8_t *octets, uint64_t from,
                      size_t length)
{
    for (size_t i = 0; i < length; i++)
        octets[i] = finder->history[(from + i) % FINDER_HISTORY];
    for (size_t i = 0; i < FINDER_TONES; i++) {
        const struct found_tone *tone = &finder->tones[i];
        uint64_t first = later_of(tone->mute_from, from);
        uint64_t last = earlier_of(tone->mute_until, from + length);

        if (first < last)
            memset(octets + (first - from), IDLE_OCTET, last - first);
        if (tone->start <= from && tone->end >= from + length)
            return false;
    }
    return true;
}
