#include "store/schema.h"

#include "base/array.h"

/* A released step is never edited: a change is a new step at the end, and a new frozen database in
 * tests/databases/. Times are milliseconds since 1970. */
static const char *const migrations[] = {
    "CREATE TABLE registrations (\n"
    "    console TEXT NOT NULL PRIMARY KEY,\n"
    "    contact TEXT NOT NULL,\n"
    "    source_ip TEXT NOT NULL,\n"
    "    source_port INTEGER NOT NULL,\n"
    "    transport TEXT NOT NULL,\n"
    "    call_id TEXT NOT NULL,\n"
    "    cseq INTEGER NOT NULL,\n"
    "    expires_at INTEGER NOT NULL,\n"
    "    user_agent TEXT,\n"
    "    seal TEXT\n"
    ");\n"
    "CREATE TABLE forwardings (\n"
    "    console TEXT NOT NULL,\n"
    "    kind TEXT NOT NULL,\n"
    "    number TEXT NOT NULL,\n"
    "    PRIMARY KEY (console, kind)\n"
    ");\n"
    "CREATE TABLE confirmations (\n"
    "    id INTEGER PRIMARY KEY,\n"
    "    received_at INTEGER NOT NULL,\n"
    "    call_id TEXT NOT NULL,\n"
    "    caller TEXT NOT NULL,\n"
    "    functional_number TEXT NOT NULL,\n"
    "    uui BLOB NOT NULL,\n"
    "    group_call_reference TEXT NOT NULL,\n"
    "    initiator INTEGER NOT NULL,\n"
    "    ended_at INTEGER NOT NULL,\n"
    "    duration_ms INTEGER NOT NULL,\n"
    "    repeat_of INTEGER\n"
    ");\n"
    "CREATE INDEX confirmations_by_caller ON confirmations (caller, duration_ms);\n"
    "CREATE INDEX confirmations_by_end ON confirmations (ended_at);\n",
};

int schema_version(void)
{
    return (int)LENGTH_OF(migrations);
}

const char *schema_migration(int version)
{
    return migrations[version];
}
