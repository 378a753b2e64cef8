#include "copy.h"

enum {
    CHUNK_FRAMES = 2 * MEDIA_TAPE_RATE
};

_Static_assert((int)WAV_CHANNELS == (int)MEDIA_TRACKS, "each track is a channel");

/* What lies between `position` and `until`. */
static struct media_tape_span read_chunk(const struct spool_copy *copy, uint64_t position,
                                         int16_t chunk[CHUNK_FRAMES][MEDIA_TRACKS])
{
    struct media_tape_span span = media_tape_read(copy->tape, position, chunk, CHUNK_FRAMES);

    if (position >= copy->until)
        return (struct media_tape_span){.start = position, .is_last = true};
    if (span.start > copy->until)
        span.start = copy->until;
    if (span.start + span.length >= copy->until) {
        span.length = copy->until - span.start;
        span.is_last = true;
    }
    return span;
}

static void skip_to(struct spool_copy *copy, uint64_t position)
{
    copy->lost += position - copy->position;
    copy->position = position;
}

/* A part has no hole in it, so that its name tells the time of every sample. */
static int write_span(struct spool_copy *copy, struct spool_room *room, struct media_tape_span span,
                      int16_t *samples)
{
    struct spool_part *part = &copy->part;
    int error = 0;

    if (part->descriptor >= 0 &&
        (span.start != copy->position || spool_part_space(part) < span.length))
        error = spool_part_close(part, room);
    skip_to(copy, span.start);
    if (error || span.length == 0)
        return error;
    if (part->descriptor < 0)
        error = spool_part_open(part, room, copy->call, media_tape_time(copy->tape, span.start),
                                copy->metadata);
    if (error)
        return error;

    uint64_t before = part->frames;

    error = spool_part_append(part, room, samples, span.length);
    copy->position += part->frames - before;
    return error;
}

int spool_copy_describe(struct spool_copy *copy, struct spool_room *room)
{
    int error = copy->metadata_changed ? spool_part_describe(&copy->part, room, copy->metadata) : 0;

    if (!error)
        copy->metadata_changed = false;
    return error;
}

int spool_copy_run(struct spool_copy *copy, struct spool_room *room)
{
    int16_t chunk[CHUNK_FRAMES][MEDIA_TRACKS];
    struct media_tape_span span = {.length = CHUNK_FRAMES};
    int error = spool_copy_describe(copy, room);

    while (!error && !copy->finished && span.length == CHUNK_FRAMES) {
        span = read_chunk(copy, copy->position, chunk);
        error = write_span(copy, room, span, &chunk[0][0]);
        copy->finished = !error && span.is_last;
    }
    return error;
}

void spool_copy_wait(struct spool_copy *copy, struct spool_room *room)
{
    struct media_tape_span kept = media_tape_extent(copy->tape);
    uint64_t end = kept.start + kept.length;

    /* The spool's condition already tells that the disk fails. */
    spool_part_close(&copy->part, room);
    copy->finished = kept.is_last || end >= copy->until;

    uint64_t gone = copy->finished ? end : kept.start;

    if (gone > copy->until)
        gone = copy->until;
    if (gone > copy->position)
        skip_to(copy, gone);
}
