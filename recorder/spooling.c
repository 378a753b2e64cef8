/* A recording's file in the spool, while no recorder can be relied on. */
#include <string.h>

#include "base/counters.h"
#include "recorder/recording.h"

static char *file_metadata(const struct recording *recording)
{
    return metadata_xml(&recording->metadata, &recording->file_coverage, METADATA_WHOLE);
}

void spooling_start(struct recording *recording)
{
    const char *call = recording->metadata.call.text;
    uint64_t start = recording_within_tape(recording, recording->secured);

    recording->file_coverage = (struct coverage){0};
    coverage_add_span(&recording->file_coverage, media_tape_time(recording->tape, start));

    char *xml = file_metadata(recording);
    int error = xml ? spool_file_open(&recording->file, recording->service->spool, recording->tape,
                                      start, call, xml)
                    : ENOMEM;

    mem_deref(xml);
    if (error) {
        count(COUNT_RECORDING_FAILURES);
        log_error(call, "cannot spool the recording: %s", strerror(error));
        return;
    }
    recording->file_revision = recording->metadata.revision;
    entry_touch(&recording->entry);
    count(COUNT_RECORDINGS_SPOOLED);
    log_warning(call, "the recording goes to the spool");
    service_count_spooling(recording->service, 1);
}

static void renew_metadata(struct recording *recording)
{
    char *xml = file_metadata(recording);

    if (xml && spool_file_set_metadata(recording->file, xml) == 0)
        recording->file_revision = recording->metadata.revision;
    mem_deref(xml);
}

void spooling_note_progress(struct recording *recording)
{
    if (!recording->file)
        return;

    uint64_t written = spool_file_written(recording->file);
    uint64_t now = media_tape_position(recording->tape);

    if (now > RECORDING_OVERLAP)
        recording->secured = MAX(recording->secured, MIN(written, now - RECORDING_OVERLAP));
    if (recording->file_revision != recording->metadata.revision)
        renew_metadata(recording);
}

void spooling_stop(struct recording *recording)
{
    uint64_t until = MEDIA_TAPE_END;

    if (!recording->file)
        return;
    if (recording_has_ended(recording)) {
        if (recording_can_spool(recording))
            recording->secured = MEDIA_TAPE_END;
    } else {
        until = media_tape_position(recording->tape);
        recording->file_coverage.spans[0].until = media_tape_time(recording->tape, until);
        renew_metadata(recording);
        log_info(recording->metadata.call.text, "the recording no longer needs the spool");
    }
    spool_file_close(recording->file, until);
    recording->file = NULL;
    entry_touch(&recording->entry);
    service_count_spooling(recording->service, -1);
}

void spooling_suspend(struct recording *recording)
{
    if (!recording->file)
        return;

    /* The spool writes out the rest before the process goes. */
    uint64_t in_file = recording_can_spool(recording) ? media_tape_position(recording->tape)
                                                      : spool_file_written(recording->file);

    spooling_stop(recording);
    recording->secured = MAX(recording->secured, in_file);
    recording->has_suspended_file = true;
}
