#include "reel.h"

#include "rtp.h"
#include "tone.h"

#include <stdlib.h>
#include <string.h>

enum {
    DELAY = MEDIA_TAPE_DELAY_MS * SAMPLES_PER_MS,
    LEAD = MEDIA_TAPE_LEAD_MS * SAMPLES_PER_MS,
    SHORTEST_PAUSE = 40 * SAMPLES_PER_MS,
};

/* A slow reader may meet a block that is being reused. All is atomic so that it can copy first,
 * and then learn from `reach` whether the copy is good. */
struct reel_track {
    _Atomic int16_t samples[REEL_BLOCK];
    _Atomic uint32_t sources[REEL_SOURCES];
    atomic_uint source_count;
    _Atomic uint64_t key;
};

struct reel_block {
    _Atomic uint64_t end; /* the position after it */
    struct reel_track tracks[MEDIA_TRACKS];
};

_Static_assert(sizeof(struct key_mark) == sizeof(uint64_t), "a mark is stored as one word");

#define GET(place)        atomic_load_explicit(&(place), memory_order_acquire)
#define PUT(place, value) atomic_store_explicit(&(place), value, memory_order_release)

static uint64_t block_start(uint64_t position)
{
    return position - position % REEL_BLOCK;
}

static uint64_t next_edge(uint64_t position)
{
    return block_start(position + REEL_BLOCK - 1);
}

static struct reel_block *block_at(const struct reel *reel, uint64_t position)
{
    return &reel->blocks[position / REEL_BLOCK % reel->block_count];
}

bool reel_open(struct reel *reel, unsigned history_ms, uint64_t now)
{
    reel->origin = now;
    reel->block_count = ((uint64_t)history_ms * SAMPLES_PER_MS + DELAY + LEAD) / REEL_BLOCK + 2;
    reel->blocks = calloc(reel->block_count, sizeof *reel->blocks);
    return reel->blocks != NULL;
}

void reel_close(struct reel *reel)
{
    free(reel->blocks);
}

uint64_t reel_position(const struct reel *reel, uint64_t now)
{
    return samples_in(now - reel->origin);
}

uint64_t reel_limit(const struct reel *reel, uint64_t now)
{
    return reel_position(reel, now) + LEAD;
}

uint64_t reel_oldest(const struct reel *reel)
{
    uint64_t newest = later_of(GET(reel->reach), GET(reel->settled));

    return newest - earlier_of(newest, reel->block_count * REEL_BLOCK);
}

bool reel_ends_by(const struct reel *reel, uint64_t position)
{
    return GET(reel->stopped) && position >= GET(reel->settled);
}

static void copy_track(struct take *take, const struct reel_track *track)
{
    uint64_t key = GET(track->key);

    memcpy(&take->key, &key, sizeof key);
    take->source_count = GET(track->source_count);
    for (unsigned i = 0; i < take->source_count; i++)
        take->sources[i] = GET(track->sources[i]);
    for (size_t i = 0; i < REEL_BLOCK; i++)
        take->samples[i] = GET(track->samples[i]);
}

bool reel_read(const struct reel *reel, uint64_t position, struct take takes[MEDIA_TRACKS])
{
    const struct reel_block *block = block_at(reel, position);

    if (GET(block->end) == position + REEL_BLOCK) {
        for (unsigned track = 0; track < MEDIA_TRACKS; track++)
            copy_track(&takes[track], &block->tracks[track]);
    } else {
        memset(takes, 0, MEDIA_TRACKS * sizeof *takes);
    }
    return position >= reel_oldest(reel);
}

static void clear_track(struct reel_track *track)
{
    PUT(track->key, 0);
    PUT(track->source_count, 0);
    for (size_t i = 0; i < REEL_BLOCK; i++)
        PUT(track->samples[i], 0);
}

/* NULL where it is too late to write. */
static struct reel_track *claim(struct reel *reel, unsigned track, uint64_t position)
{
    struct reel_block *block = block_at(reel, position);
    uint64_t end = block_start(position) + REEL_BLOCK;

    if (GET(reel->stopped) || position < later_of(GET(reel->settled), reel_oldest(reel)))
        return NULL;
    if (GET(block->end) != end) {
        PUT(reel->reach, later_of(GET(reel->reach), end));
        for (unsigned each = 0; each < MEDIA_TRACKS; each++)
            clear_track(&block->tracks[each]);
        PUT(block->end, end);
    }
    return &block->tracks[track];
}

static void note_source(struct reel_track *track, uint32_t source)
{
    unsigned known = GET(track->source_count);

    for (unsigned i = 0; i < known; i++) {
        if (GET(track->sources[i]) == source)
            return;
    }
    if (known < REEL_SOURCES) {
        PUT(track->sources[known], source);
        PUT(track->source_count, known + 1);
    }
}

void reel_add_audio(struct reel *reel, unsigned track, uint64_t position, const int16_t *samples,
                    size_t sample_count, uint32_t source)
{
    for (size_t done = 0; done < sample_count;) {
        struct reel_track *target = claim(reel, track, position + done);
        size_t at = (position + done) % REEL_BLOCK;
        size_t run = earlier_of(REEL_BLOCK - at, sample_count - done);

        if (target) {
            note_source(target, source);
            for (size_t i = 0; i < run; i++) {
                int16_t sum = sample_sum(GET(target->samples[at + i]), samples[done + i]);

                PUT(target->samples[at + i], sum);
            }
        }
        done += run;
    }
}

uint16_t reel_begin_key(struct reel *reel, unsigned track, uint64_t position, uint8_t code,
                        uint8_t volume)
{
    struct reel_key *key = &reel->newest_keys[track];
    uint64_t free_from = key->end > 0 ? next_edge(key->end + SHORTEST_PAUSE) : 0;
    uint16_t serial = key->mark.serial + 1;

    key->mark = (struct key_mark){.serial = serial, .code = code, .volume = volume};
    key->start = later_of(later_of(block_start(position), free_from), GET(reel->settled));
    return serial;
}

bool reel_extend_key(struct reel *reel, unsigned track, uint16_t serial, uint32_t duration,
                     uint64_t now)
{
    struct reel_key *key = &reel->newest_keys[track];
    uint64_t wanted = key->start + earlier_of(later_of(duration, REEL_BLOCK), EVENT_MAX_DURATION);
    uint64_t end = earlier_of(wanted, reel_limit(reel, now));

    if (key->mark.serial != serial)
        return true;
    if (end <= key->start)
        return false;
    for (uint64_t at = later_of(key->start, block_start(key->end)); key->end < end;
         at += REEL_BLOCK) {
        struct reel_track *target = claim(reel, track, at);
        uint64_t word;

        key->end = earlier_of(at + REEL_BLOCK, end);
        key->mark.offset = (uint16_t)(at - key->start);
        key->mark.length = (uint16_t)(key->end - at);
        memcpy(&word, &key->mark, sizeof word);
        if (target)
            PUT(target->key, word);
    }
    return true;
}

void reel_settle(struct reel *reel, uint64_t now)
{
    uint64_t position = reel_position(reel, now);

    if (!GET(reel->stopped) && position > DELAY)
        PUT(reel->settled, block_start(position - DELAY));
}

void reel_stop(struct reel *reel, uint64_t now)
{
    uint64_t end = later_of(next_edge(reel_position(reel, now)), GET(reel->reach));

    if (GET(reel->stopped))
        return;
    PUT(reel->settled, later_of(end, GET(reel->settled)));
    PUT(reel->stopped, true);
}

int16_t sample_sum(int16_t a, int16_t b)
{
    if (a == 0 || a == NEGATIVE_ZERO)
        return b;
    if (b == NEGATIVE_ZERO)
        return a;

    int sum = a + b;

    return (int16_t)(sum > INT16_MAX ? INT16_MAX : sum < INT16_MIN ? INT16_MIN : sum);
}

void take_sound_key(struct take *take)
{
    const struct key_mark *key = &take->key;
    int16_t tone[REEL_BLOCK];

    if (key->length == 0)
        return;
    tone_digit(tone, key->length, key->code, key->offset + key->length, key->offset);
    for (size_t i = 0; i < key->length; i++)
        take->samples[i] = sample_sum(take->samples[i], tone[i]);
}

void take_merge_zeroes(struct take *take)
{
    for (size_t i = 0; i < REEL_BLOCK; i++) {
        if (take->samples[i] == NEGATIVE_ZERO)
            take->samples[i] = 0;
    }
}
