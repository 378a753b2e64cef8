/* A recording's page in the journal. After a restart it waits for its call to claim it. The tape is
 * gone by then, so what was not secured is a gap. */
#include <string.h>

#include "base/counters.h"
#include "call/id.h"
#include "recorder/recording.h"

#define KIND "recording"

enum {
    /* Calls are resumed in the same turn of the loop. This only lets their audio start first. */
    CLAIM_WAIT_MS = 200,
};

static int64_t secured_time(const struct recording *recording)
{
    uint64_t written = recording->file ? spool_file_written(recording->file) : 0;

    if (recording->secured == MEDIA_TAPE_END)
        return recording->metadata.ended_at;
    return media_tape_time(recording->tape, MAX(recording->secured, written));
}

static void write_feed(struct page *page, struct feed *feed)
{
    const char *name = feed->recorder->peer->base.config->name;
    struct coverage coverage = feed_final_coverage(feed);
    struct dialog *dialog = feed->session ? feed->session->dialog : feed->former_dialog;

    page_string(page, "recorder", &name);
    PAGE_FIELD(page, "number", feed->number, CONFIG_MAX_RECORDERS);
    coverage_describe(page, &coverage);
    if (dialog && dialog->state == DIALOG_CONFIRMED)
        dialog_describe(page, dialog);
}

static void read_feed(struct page *page, struct recording *recording)
{
    const char *name = NULL;
    unsigned number = (unsigned)page_integer(page, "number", 0, 1, CONFIG_MAX_RECORDERS);

    page_string(page, "recorder", &name);

    struct feed *feed = feed_add(recording, name, number);

    if (!feed) {
        log_warning(recording->metadata.call.text, "recorder %s is no longer configured", name);
        return;
    }
    coverage_describe(page, &feed->coverage);
    feed->former_dialog = dialog_resume(feed->recorder->peer, page);
}

static void describe_feeds(struct page *page, struct recording *recording)
{
    if (!page_enter_list(page, "feeds"))
        return;
    for (size_t i = 0;
         (page_is_being_read(page) || i < recording->feed_count) && page_enter_item(page); i++) {
        if (page_is_being_read(page))
            read_feed(page, recording);
        else
            write_feed(page, &recording->feeds[i]);
        page_leave(page);
    }
    page_leave(page);
}

static void describe(void *owner, struct page *page)
{
    struct recording *recording = owner;
    bool has_file = recording->file || recording->has_suspended_file || !recording->tape;

    if (recording->tape) {
        recording->secured_at = secured_time(recording);
        recording->saved_at = host_wall_clock();
    }
    PAGE_FIELD(page, "secured_at", recording->secured_at, METADATA_LAST_TIME);
    PAGE_FIELD(page, "saved_at", recording->saved_at, METADATA_LAST_TIME);
    PAGE_FIELD(page, "to_all", recording->to_all, 1);
    metadata_describe(page, &recording->metadata);
    describe_feeds(page, recording);
    if (has_file && page_enter(page, "file")) {
        coverage_describe(page, &recording->file_coverage);
        page_leave(page);
    }
}

void saving_start(struct recording *recording)
{
    recording->entry = (struct entry){recording->service->board->journal, KIND, recording->id,
                                      describe, recording};
}

static void amend_former_file(struct recording *recording)
{
    struct coverage *coverage = &recording->file_coverage;
    struct spool *spool = recording->service->spool;

    if (coverage->span_count == 0 || !spool)
        return;
    coverage->spans[0].until = recording->secured_at;

    char *xml = metadata_xml(&recording->metadata, coverage, METADATA_WHOLE);

    if (!xml ||
        spool_amend(spool, recording->metadata.call.text, coverage->spans[0].from, xml) != 0)
        count(COUNT_RECORDING_FAILURES);
    mem_deref(xml);
}

void saving_note_gap(struct recording *recording, int64_t until)
{
    metadata_note_gap(&recording->metadata, recording->secured_at, until);
    amend_former_file(recording);
}

static void close_unclaimed(void *owner)
{
    struct recording *recording = owner;
    struct metadata *metadata = &recording->metadata;

    if (!recording_has_ended(recording))
        metadata_end(metadata, CAUSE_TEMPORARY_FAILURE, recording->saved_at);
    if (recording->secured_at < metadata->ended_at) {
        log_warning(metadata->call.text, "the restart may have cost the end of the recording");
        saving_note_gap(recording, metadata->ended_at);
    }
    mem_deref(recording);
}

static bool read_page(void *context, const char *id, struct page *page)
{
    struct recording_service *service = context;
    struct recording *recording =
        id_is_well_formed(id, RECORDING_ID_SIZE) ? recording_new(service) : NULL;

    if (recording) {
        text_copy(recording->id, sizeof recording->id, id);
        describe(recording, page);
    }
    if (!recording || !recording->saved_at)
        page_damage(page);
    if (!recording || page_is_damaged(page)) {
        for (size_t i = 0; recording && i < recording->feed_count; i++)
            recording->feeds[i].coverage.span_count = 0; /* so that no document is made of it */
        mem_deref(recording);
        return false;
    }
    saving_start(recording);
    recording->entry.is_in_journal = true;
    list_append(&service->unclaimed, &recording->in_service, recording);
    /* This is the timer of its reviews, once it is claimed. */
    timer_start(&recording->review, CLAIM_WAIT_MS, close_unclaimed, recording);
    return true;
}

void saving_load(struct recording_service *service)
{
    entries_load(service->board->journal, KIND, read_page, service);
}

struct recording *saving_find(const struct recording_service *service, const char *id)
{
    struct le *element;

    LIST_FOREACH (&service->unclaimed, element) {
        struct recording *recording = element->data;

        if (strcmp(recording->id, id) == 0)
            return recording_has_ended(recording) ? NULL : recording;
    }
    return NULL;
}
