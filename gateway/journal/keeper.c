#include "journal/keeper.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "base/alarm.h"
#include "base/counters.h"
#include "base/host.h"
#include "base/log.h"
#include "base/timer.h"
#include "journal/file.h"
#include "journal/scribe.h"

enum {
    CHECK_PERIOD_MS = 100,
    CHECKS_BEFORE_ALARM = 5, /* a fault that the next try mends wakes nobody */
    MOST_COPIES = 2,
};

/* Redis compares stamps as doubles. A later one can only come from damage. */
#define LATEST_STAMP (INT64_C(1) << 53)

struct journal {
    struct kept_copy {
        struct scribe *scribe;
        unsigned failed_checks;
        struct alarm alarm;
    } copies[MOST_COPIES];
    size_t copy_count;
    struct batch unvisited; /* a sheet is NULL once it has been visited */
    struct batch first;     /* what it was opened with, if the shared copy gave nothing */
    journal_late_handler *on_late_pages;
    void *owner;
    int64_t stamp;
    struct timer check;
};

/* It follows the wall clock, but never back. */
static int64_t next_stamp(struct journal *journal)
{
    int64_t now = host_wall_clock() * 1000;

    journal->stamp = now > journal->stamp ? now : journal->stamp + 1;
    return journal->stamp;
}

void journal_put(struct journal *journal, const char *kind, const char *id, const char *page,
                 size_t length)
{
    struct sheet *sheet = sheet_new(kind, id, page, length);
    int64_t stamp = next_stamp(journal);

    for (size_t i = 0; i < journal->copy_count; i++) {
        if (!sheet || !scribe_put(journal->copies[i].scribe, sheet, stamp)) {
            count(COUNT_JOURNAL_ERRORS);
            log_error(NULL, "no memory for the journal's page of %s %s", kind, id);
        }
    }
    sheet_release(sheet);
}

void journal_remove(struct journal *journal, const char *kind, const char *id)
{
    int64_t stamp = next_stamp(journal);

    for (size_t i = 0; i < journal->copy_count; i++)
        scribe_remove(journal->copies[i].scribe, kind, id, stamp);
}

void journal_load(struct journal *journal, const char *kind, journal_visitor *visit, void *context)
{
    for (size_t i = 0; i < journal->unvisited.count; i++) {
        struct sheet *sheet = journal->unvisited.items[i].sheet;

        if (!sheet || strcmp(sheet->kind, kind) != 0)
            continue;
        journal->unvisited.items[i].sheet = NULL;
        visit(sheet->id, sheet->text, sheet->length, context);
        sheet_release(sheet);
    }
}

void journal_on_late_pages(struct journal *journal, journal_late_handler *handler, void *owner)
{
    journal->on_late_pages = handler;
    journal->owner = owner;
}

static bool has_page(const struct batch *pages, const struct sheet *sheet)
{
    for (size_t i = 0; i < pages->count; i++) {
        const struct sheet *own = pages->items[i].sheet;

        if (strcmp(own->id, sheet->id) == 0 && strcmp(own->kind, sheet->kind) == 0)
            return true;
    }
    return false;
}

/* As at the opening, they count only if they are newer than the file was. Those that the file had
 * too have been taken up already. Returns whether the copy may be written over. */
static bool take_up_late(struct journal *journal, const struct batch *found)
{
    if (!journal->on_late_pages || found->stamp <= journal->first.stamp ||
        found->stamp >= LATEST_STAMP) {
        log_warning(NULL, "dropping %zu pages of the shared journal: this machine's are newer",
                    found->count);
        return true;
    }

    bool has_all = true;

    batch_clear(&journal->unvisited);
    for (size_t i = 0; i < found->count && has_all; i++) {
        if (!has_page(&journal->first, found->items[i].sheet))
            has_all = batch_add(&journal->unvisited, found->items[i].sheet, false);
    }
    return has_all && journal->on_late_pages(journal->owner);
}

static void check(void *owner)
{
    struct journal *journal = owner;

    for (size_t i = 0; i < journal->copy_count; i++) {
        struct kept_copy *copy = &journal->copies[i];
        struct scribe_state state = scribe_state(copy->scribe);

        if (state.found && take_up_late(journal, state.found)) {
            batch_clear(&journal->first);
            scribe_go_on(copy->scribe);
        }
        copy->failed_checks = state.fault[0] ? copy->failed_checks + 1 : 0;
        if (copy->failed_checks >= CHECKS_BEFORE_ALARM)
            alarm_raise(&copy->alarm, ALARM_JOURNAL_FAILING, state.name, "%s", state.fault);
        else if (!state.fault[0])
            alarm_clear(&copy->alarm);
    }
    timer_start(&journal->check, CHECK_PERIOD_MS, check, journal);
}

static int add_copy(struct journal *journal, struct copy *copy)
{
    int error =
        scribe_start(&journal->copies[journal->copy_count].scribe, copy, &journal->unvisited);

    journal->copy_count += !error;
    return error;
}

/* Leaves the newer in `pages`, and `others` empty. */
static void keep_newer(struct batch *pages, struct batch *others)
{
    pages->stamp = pages->stamp < LATEST_STAMP ? pages->stamp : 0;
    others->stamp = others->stamp < LATEST_STAMP ? others->stamp : 0;

    struct batch older = *others;

    if (others->stamp > pages->stamp) {
        older = *pages;
        *pages = *others;
    }
    batch_clear(&older);
    *others = (struct batch){0};
}

int journal_open_shared(struct journal **opened, const char *state_dir, struct copy *shared,
                        struct batch *shared_pages)
{
    struct journal *journal = calloc(1, sizeof *journal);
    struct copy *file = journal ? journal_file_new(state_dir) : NULL;
    int error = ENOMEM;

    if (file) {
        bool may_come_late = shared && shared_pages->count == 0;

        journal_file_read(file, &journal->unvisited);
        keep_newer(&journal->unvisited, shared_pages);
        journal->stamp = journal->first.stamp = journal->unvisited.stamp;
        error = add_copy(journal, file);
        for (size_t i = 0; may_come_late && !error && i < journal->unvisited.count; i++)
            error =
                batch_add(&journal->first, journal->unvisited.items[i].sheet, false) ? 0 : ENOMEM;
    }
    batch_clear(shared_pages);
    if (shared && error)
        shared->free(shared);
    else if (shared)
        error = add_copy(journal, shared);
    if (error) {
        journal_close(journal);
        return error;
    }
    journal->check.standing = true;
    check(journal);
    *opened = journal;
    return 0;
}

int journal_open(struct journal **opened, const char *state_dir)
{
    return journal_open_shared(opened, state_dir, NULL, &(struct batch){0});
}

bool journal_is_deposed(const struct journal *journal)
{
    for (size_t i = 0; i < journal->copy_count; i++) {
        if (scribe_state(journal->copies[i].scribe).is_deposed)
            return true;
    }
    return false;
}

static void close_journal(struct journal *journal, bool writes_out)
{
    if (!journal)
        return;
    timer_stop(&journal->check);
    for (size_t i = 0; i < journal->copy_count; i++) {
        alarm_clear(&journal->copies[i].alarm);
        scribe_stop(journal->copies[i].scribe, writes_out);
    }
    batch_clear(&journal->unvisited);
    batch_clear(&journal->first);
    free(journal);
}

void journal_close(struct journal *journal)
{
    close_journal(journal, true);
}

void journal_abandon(struct journal *journal)
{
    close_journal(journal, false);
}
