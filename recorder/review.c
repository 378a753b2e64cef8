/* Works out afresh, after every change, who gets a recording's audio. */
#include "base/counters.h"
#include "recorder/recording.h"

enum {
    SPOOL_RETRY_MS = 500,
};

static bool takes_audio(const struct session *session)
{
    return session && (session->state == SESSION_RECORDING || session->state == SESSION_CLOSING);
}

static bool is_awaited(const struct session *session)
{
    return session && !session->is_overdue;
}

/* One that is slow to answer may yet get all from the tape. One that stays paused has said no. */
static bool gives_hope(const struct session *session)
{
    return is_awaited(session) || (session && session->state == SESSION_INVITING);
}

static bool exists(const struct session *session)
{
    return session != NULL;
}

static struct feed *first_whose_session(struct recording *recording,
                                        bool (*test)(const struct session *session))
{
    for (size_t i = 0; i < recording->feed_count; i++) {
        if (test(recording->feeds[i].session))
            return &recording->feeds[i];
    }
    return NULL;
}

static void collect(struct recording *recording)
{
    for (size_t i = 0; i < recording->feed_count; i++) {
        struct feed *feed = &recording->feeds[i];

        if (feed_collect(feed)) {
            recording->secured = MAX(recording->secured, feed->confirmed);
            spooling_stop(recording);
        }
    }
}

/* An overdue recorder is not given up when the next is tried: the first to answer has the call. */
static void choose_first(struct recording *recording)
{
    const struct feed *chosen = first_whose_session(recording, takes_audio);

    for (size_t i = 0; i < recording->feed_count; i++) {
        struct feed *feed = &recording->feeds[i];

        if (chosen && feed != chosen)
            feed_drop_session(feed);
        else if (!first_whose_session(recording, is_awaited))
            feed_try(feed);
    }
}

static void choose_all(struct recording *recording)
{
    for (size_t i = 0; i < recording->feed_count; i++)
        feed_try(&recording->feeds[i]);
}

/* When what is not secured is about to leave the tape. */
static uint64_t spool_deadline(const struct recording *recording)
{
    return recording->opened_at + recording->secured / POSITIONS_PER_MS + recording->history_ms -
           SPOOL_HEAD_START_MS;
}

/* The tape of an ended call loses nothing more, so it can wait for a recorder or for room. */
static void await_last_chance(struct recording *recording)
{
    spooling_stop(recording);
    if (host_now() < recording->give_up_at)
        return;
    count(COUNT_RECORDING_FAILURES);
    log_error(recording->metadata.call.text,
              "neither a recorder nor the spool has taken the end of the recording");
    recording->secured = MEDIA_TAPE_END;
}

static void secure(struct recording *recording)
{
    if (recording->to_all)
        choose_all(recording);
    else
        choose_first(recording);
    if (recording_has_ended(recording) && !recording_can_spool(recording)) {
        await_last_chance(recording);
        return;
    }
    if (!recording->file &&
        (!first_whose_session(recording, gives_hope) || host_now() >= spool_deadline(recording)))
        spooling_start(recording);
    if (recording_has_ended(recording))
        spooling_stop(recording);
}

/* Once all is secured, only those that are being served go on. */
static void wind_up(struct recording *recording)
{
    for (size_t i = 0; i < recording->feed_count; i++) {
        struct feed *feed = &recording->feeds[i];

        if (!takes_audio(feed->session) && !(recording->to_all && is_awaited(feed->session)))
            feed_drop_session(feed);
    }
}

static void plan_next_review(struct recording *recording)
{
    uint64_t now = host_now();
    uint64_t next = UINT64_MAX;

    if (!recording->file)
        next = first_whose_session(recording, gives_hope) && spool_deadline(recording) > now
                   ? spool_deadline(recording)
                   : now + SPOOL_RETRY_MS;
    for (size_t i = 0; i < recording->feed_count; i++) {
        if (recording->feeds[i].retry_at > now)
            next = MIN(next, recording->feeds[i].retry_at);
    }
    if (next != UINT64_MAX)
        recording_review_after(recording, next - now);
}

static void review(void *owner)
{
    struct recording *recording = owner;

    spooling_note_progress(recording);
    collect(recording);
    if (recording->secured != MEDIA_TAPE_END)
        secure(recording);
    if (recording->secured == MEDIA_TAPE_END)
        wind_up(recording);
    for (size_t i = 0; i < recording->feed_count; i++)
        feed_tell(&recording->feeds[i]);

    if (recording->secured != MEDIA_TAPE_END)
        plan_next_review(recording);
    else if (!first_whose_session(recording, exists))
        mem_deref(recording);
}

void recording_review_after(struct recording *recording, uint64_t delay_ms)
{
    if (!recording->review.running || recording->review.deadline > host_now() + delay_ms)
        timer_start(&recording->review, delay_ms, review, recording);
}

void recording_review_soon(struct recording *recording)
{
    recording_review_after(recording, 0);
}
