/* The recording of one call. For the files of recorder/ only.
 *
 * The call's audio goes onto a tape, and from there to recorders or the spool. One rule keeps it
 * whole: whatever no recorder has confirmed is spooled before it would leave the tape.
 *
 *   service.c    what all recordings share: the recorders, the spool, the alarms
 *   recording.c  what the call tells it
 *   review.c     who gets the audio now
 *   feed.c       its dealings with one recorder, through one session after another
 *   spooling.c   its file in the spool
 *   saving.c     its page in the journal, and what becomes of that after a restart
 */
#pragma once

#include "base/alarm.h"
#include "journal/entry.h"
#include "recorder/metadata.h"
#include "recorder/service.h"
#include "recorder/session.h"
#include "recorder/shelf.h"
#include "recorder/spool.h"

enum {
    RECORDING_ID_SIZE = 33, /* 128 random bits, so that no URL can be guessed */
    POSITIONS_PER_MS = MEDIA_TAPE_RATE / 1000,
    /* What a recorder may have received, and yet not have stored when it died. */
    RECORDING_OVERLAP = 1000 * POSITIONS_PER_MS,
    /* The spool starts this long before it has to, since its thread may be waiting for the disk. */
    SPOOL_HEAD_START_MS = 1500,
    /* How long an ended call is kept while neither a recorder nor the spool takes it. */
    LAST_CHANCE_MS = 60000,
};

struct recorder {
    struct recording_service *service;
    struct sip_peer *peer; /* borrowed; NULL for a peer that is no recorder */
    struct timer check;
    bool health_has_changed;
    struct alarm down;
};

struct recording_service {
    const struct switchboard *board; /* these four are borrowed */
    const struct config *config;     /* as at the start; the board has the one in force */
    struct spool *spool;
    struct shelf *shelf;
    struct recorder *recorders; /* by peer_config.index */
    struct list recordings;     /* it owns them */
    struct list unclaimed;      /* and these, which are from the journal and have no tape */

    struct spool_status spool_status;
    struct timer spool_check;
    uint64_t loss_shown_until;
    int spooling; /* calls */
    struct alarm spooled;
    struct alarm full;
};

struct feed {
    struct recording *recording;
    struct recorder *recorder;
    struct session *session; /* NULL between two */
    uint64_t confirmed;      /* as in a session */
    uint32_t tried;          /* a bit for each address, by its place, until all have been */
    unsigned back_off_ms;    /* the last, until the recorder confirms audio again */
    uint64_t retry_at;
    struct dialog *former_dialog; /* of the session before a restart, until it has had its BYE */

    unsigned number; /* of its document, from 1 */
    struct coverage coverage;
    char document_name[RECORDING_ID_SIZE + sizeof "/1"];
    struct shelf_document *document; /* NULL until the recorder is first invited */
    unsigned published;              /* the revision of the metadata in it; 0 if out of date */
};

struct recording {
    struct le in_service;
    struct recording_service *service;
    char id[RECORDING_ID_SIZE];
    struct metadata metadata;
    enum media_codec codecs[RECORDED_TRACKS];

    struct media_tape *tape;
    uint64_t opened_at;
    uint64_t give_up_at; /* set when the call ends */
    unsigned history_ms;
    uint64_t secured; /* all before this position is with a recorder or in the spool */

    struct feed feeds[CONFIG_MAX_RECORDERS];
    size_t feed_count;
    bool to_all;

    struct spool_file *file; /* NULL unless it is being spooled */
    struct coverage file_coverage;
    bool has_suspended_file;
    unsigned file_revision; /* of the metadata beside the file */
    struct timer review;

    struct entry entry;
    int64_t secured_at; /* these two as the journal had them, in milliseconds since 1970 */
    int64_t saved_at;
};

static inline bool recording_has_ended(const struct recording *recording)
{
    return recording->metadata.ended_at != 0;
}

static inline bool recording_can_spool(const struct recording *recording)
{
    return recording->service->spool_status.condition == SPOOL_READY;
}

/* service.c. NULL if there is no such recorder. */
struct recorder *service_recorder(const struct recording_service *service, const char *name);
void service_count_spooling(struct recording_service *service, int change);

/* recording.c */
/* One with no id, metadata or tape, and in no list. NULL without memory. */
struct recording *recording_new(struct recording_service *service);
/* `position`, or a later one if the tape is about to lose it. */
uint64_t recording_within_tape(const struct recording *recording, uint64_t position);

/* review.c */
void recording_review_after(struct recording *recording, uint64_t delay_ms);
void recording_review_soon(struct recording *recording);

/* feed.c */
/* NULL if the service does not know the recorder, or the recording has enough. */
struct feed *feed_add(struct recording *recording, const char *recorder_name, unsigned number);
/* What it would be if the session broke off now. */
struct coverage feed_final_coverage(const struct feed *feed);
/* Learns from its session, and lets go of one that has ended. Returns whether the recorder has
 * confirmed more audio. */
bool feed_collect(struct feed *feed);
/* Starts a session, unless it has one, is backing off, or has no live address. */
void feed_try(struct feed *feed);
void feed_drop_session(struct feed *feed);
/* Brings the document and the session up to date with the metadata. */
void feed_tell(struct feed *feed);
void feed_finish(struct feed *feed);
/* These two are for its session, and only take note. The second returns where it can start. */
void feed_fall_back_to_mixed(struct feed *feed, unsigned label);
uint64_t feed_confirm_start(struct feed *feed, uint64_t start);

/* spooling.c */
void spooling_start(struct recording *recording);
/* Moves `secured` on, and brings the file's metadata up to date. */
void spooling_note_progress(struct recording *recording);
/* The file gets the rest of an ended call, and else all until now. Harmless without a file. */
void spooling_stop(struct recording *recording);
/* Stops, and keeps the file in the recording's page, so that the next process can state the gap. */
void spooling_suspend(struct recording *recording);

/* saving.c */
/* Gives a recording its entry, once it has its id. */
void saving_start(struct recording *recording);
/* Fills `unclaimed`. Those that no call claims soon are closed. */
void saving_load(struct recording_service *service);
/* NULL if there is no such recording, or it has ended. */
struct recording *saving_find(const struct recording_service *service, const char *id);
/* Says in its metadata, and in that of its former file, that audio is missing until then. */
void saving_note_gap(struct recording *recording, int64_t until);
