#include "rig.h"

#include <ftw.h>
#include <poll.h>
#include <stdlib.h>

#include "base/text.h"

char folder[PATH_MAX];
struct store *store;
struct database other;

const struct stored_confirmation anonymous = {
    .call_id = "c1",
    .caller = "",
    .functional_number = "",
    .uui = {2, {0, 2}},
    .group_call_reference = "12345299",
};

int start(void **state)
{
    (void)state;
    text_copy(folder, sizeof folder, "/tmp/railgate-store-XXXXXX");
    assert_non_null(mkdtemp(folder));
    assert_int_equal(store_start(&store, folder), 0);
    assert_true(database_init(&other, folder));
    return database_open_to_write(&other, DEADLINE_MS);
}

static int remove_entry(const char *path, const struct stat *status, int type, struct FTW *walk)
{
    (void)status, (void)type, (void)walk;
    return remove(path);
}

int stop(void **state)
{
    (void)state;
    database_close(&other);
    store_stop(store);
    return nftw(folder, remove_entry, 1, FTW_DEPTH);
}

void restart(void)
{
    store_stop(store);
    assert_int_equal(store_start(&store, folder), 0);
}

void execute(const char *statements)
{
    assert_int_equal(database_execute(&other, statements), SQLITE_OK);
}

static void take_integer(sqlite3_stmt *row, void *integer)
{
    *(int *)integer = sqlite3_column_int(row, 0);
}

int integer_from(const char *query)
{
    int integer = -1;

    assert_int_equal(database_run(&other, &(struct sql){query}, take_integer, &integer), SQLITE_OK);
    return integer;
}

void note_outcome(void *outcome, bool stored)
{
    *(enum outcome *)outcome = stored ? STORED : FAILED;
}

void dispatch_when_ready(void)
{
    assert_int_equal(poll(&(struct pollfd){store_event_fd(store), POLLIN}, 1, DEADLINE_MS), 1);
    store_dispatch(store);
}

enum outcome save_and_wait(void)
{
    enum outcome outcome = WAITING;
    struct store_receipt receipt = {note_outcome, &outcome};

    assert_true(store_save_confirmation(store, &anonymous, &receipt));
    assert_int_equal(outcome, WAITING);
    while (outcome == WAITING)
        dispatch_when_ready();
    return outcome;
}
