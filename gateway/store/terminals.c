/* The table of what a satellite link keeps across a restart. */
#include "base/array.h"
#include "base/counters.h"
#include "store/writer.h"

enum {
    LONGEST_PTIME_MS = 1000,
};

struct search {
    const char *peer;
    unsigned ptime_ms;
};

bool store_save_ptime(struct store *store, const char *peer, unsigned ptime_ms)
{
    static const char insert[] = "INSERT OR REPLACE INTO terminals (peer, ptime_ms) VALUES (?, ?)";
    const struct sql_value values[] = {sql_text(peer), sql_integer(ptime_ms)};

    return store_write(store, &(struct sql){insert, values, LENGTH_OF(values)}, NULL);
}

static void read_ptime(sqlite3_stmt *row, void *context)
{
    struct search *search = context;
    int64_t ptime_ms = sqlite3_column_int64(row, 1);

    if (sqlite3_stricmp(sql_column_text(row, 0), search->peer) != 0)
        return;
    if (ptime_ms > 0 && ptime_ms <= LONGEST_PTIME_MS) {
        search->ptime_ms = (unsigned)ptime_ms;
        return;
    }
    count(COUNT_STORE_ERRORS);
    log_warning(NULL, "terminal %s: its stored ptime is damaged, and is left out", search->peer);
}

void store_load_ptime(struct store *store, const char *peer, unsigned *ptime_ms)
{
    struct search search = {peer, *ptime_ms};

    store_read(store, "SELECT peer, ptime_ms FROM terminals", read_ptime, &search);
    *ptime_ms = search.ptime_ms;
}
