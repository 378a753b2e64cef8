#include "deck.h"

#include <errno.h>
#include <stdlib.h>

/* Turns further apart than this mean that the thread has stood still. */
#define STALL (100 * MILLISECOND)

void media_tape_hold(struct media_tape *tape)
{
    atomic_fetch_add(&tape->holders, 1);
}

void media_tape_release(struct media_tape *tape)
{
    if (atomic_fetch_sub(&tape->holders, 1) > 1)
        return;
    reel_close(&tape->reel);
    free(tape);
}

static void await_next_block(struct media_tape *tape, uint64_t now)
{
    uint64_t left = REEL_BLOCK - reel_position(&tape->reel, now) % REEL_BLOCK;

    tape->last_turn = now;
    tape->timer.repeat = (ev_tstamp)(time_of(left) + MILLISECOND) / SECOND;
    ev_timer_again(tape->start.worker->loop, &tape->timer);
}

static void on_turn(struct ev_loop *loop, ev_timer *timer, int events)
{
    struct media_tape *tape = timer->data;

    (void)loop;
    (void)events;
    /* If a job ends the tape, this holds it; its timer is then stopped. */
    media_tape_hold(tape);
    worker_run_jobs(tape->start.worker);
    if (ev_is_active(timer)) {
        uint64_t now = read_clock(CLOCK_MONOTONIC);

        /* After a stall, the packets that wait in the sockets get one turn to find their places. */
        tape->held_back = !tape->held_back && now - tape->last_turn > STALL;
        if (!tape->held_back)
            reel_settle(&tape->reel, now);
        players_run(tape, now);
        await_next_block(tape, now);
    }
    media_tape_release(tape);
}

static void start_turning(void *owner)
{
    await_next_block(owner, read_clock(CLOCK_MONOTONIC));
}

static void fix_end(void *owner)
{
    struct media_tape *tape = owner;

    reel_stop(&tape->reel, read_clock(CLOCK_MONOTONIC));
}

static void stop_turning(void *owner)
{
    struct media_tape *tape = owner;

    ev_timer_stop(tape->end.worker->loop, &tape->timer);
    media_tape_release(tape);
}

static void queue(struct job *job)
{
    job_lock(job);
    job_queue_and_unlock(job);
}

int media_tape_open(struct media_tape **tape, struct media_session *session, unsigned history_ms)
{
    static const struct job_handlers start = {.run = start_turning};
    static const struct job_handlers stop = {.run = fix_end};
    static const struct job_handlers end = {.run = stop_turning};
    struct worker *worker = &session->thread->worker;
    struct media_tape *opened = calloc(1, sizeof *opened);

    if (!opened || !reel_open(&opened->reel, history_ms, read_clock(CLOCK_MONOTONIC))) {
        free(opened);
        return ENOMEM;
    }
    opened->holders = 1;
    opened->wall_clock = read_clock(CLOCK_REALTIME);
    opened->engine = session->engine;
    opened->start = (struct job){.worker = worker, .handlers = &start, .owner = opened};
    opened->stop = (struct job){.worker = worker, .handlers = &stop, .owner = opened};
    opened->end = (struct job){.worker = worker, .handlers = &end, .owner = opened};
    ev_timer_init(&opened->timer, on_turn, 0, 0);
    ev_set_priority(&opened->timer, PRIORITY_AFTER_PACKETS);
    opened->timer.data = opened;
    queue(&opened->start);
    *tape = opened;
    return 0;
}

void media_tape_stop(struct media_tape *tape)
{
    if (tape->stop_ordered)
        return;
    while (tape->tapped)
        media_endpoint_tap(tape->tapped, NULL, 0);
    tape->stop_ordered = true;
    queue(&tape->stop);
}

void media_tape_close(struct media_tape *tape)
{
    if (!tape)
        return;
    media_tape_stop(tape);
    queue(&tape->end);
}

uint64_t media_tape_position(const struct media_tape *tape)
{
    return reel_position(&tape->reel, read_clock(CLOCK_MONOTONIC));
}

uint64_t media_tape_oldest(const struct media_tape *tape)
{
    return reel_oldest(&tape->reel);
}

int64_t media_tape_time(const struct media_tape *tape, uint64_t position)
{
    return (int64_t)((tape->wall_clock + time_of(position)) / MILLISECOND);
}

static void interleave(int16_t (*samples)[MEDIA_TRACKS], struct take *takes, size_t first,
                       size_t length)
{
    for (unsigned track = 0; track < MEDIA_TRACKS; track++) {
        take_merge_zeroes(&takes[track]);
        take_sound_key(&takes[track]);
        for (size_t i = 0; i < length; i++)
            samples[i][track] = takes[track].samples[first + i];
    }
}

struct media_tape_span media_tape_read(const struct media_tape *tape, uint64_t from,
                                       int16_t (*samples)[MEDIA_TRACKS], size_t room)
{
    const struct reel *reel = &tape->reel;
    struct media_tape_span span = {.start = from};

    while (span.length < room && span.start + span.length < reel->settled) {
        struct take takes[MEDIA_TRACKS];
        uint64_t position = span.start + span.length;
        size_t first = position % REEL_BLOCK;
        size_t length = earlier_of(REEL_BLOCK - first, room - span.length);

        if (reel_read(reel, position - first, takes)) {
            interleave(samples + span.length, takes, first, length);
            span.length += length;
        } else if (span.length == 0) {
            span.start = reel_oldest(reel);
        } else {
            break;
        }
    }
    span.is_last = reel_ends_by(reel, span.start + span.length);
    return span;
}

struct media_tape_span media_tape_extent(const struct media_tape *tape)
{
    bool is_last = tape->reel.stopped;
    uint64_t end = tape->reel.settled;
    uint64_t start = earlier_of(reel_oldest(&tape->reel), end);

    return (struct media_tape_span){start, end - start, is_last};
}
