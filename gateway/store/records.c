#include "store/records.h"

#include "store/writer.h"

enum {
    CALLING_COLUMN = 17,
    CALLED_COLUMN = 26,
};

static void put_side(struct sql_value *values, const struct call_record_side *side)
{
    values[0] = sql_text(side->peer);
    values[1] = sql_text(side->number);
    values[2] = sql_text(side->functional_number);
    values[3] = sql_integer((int64_t)side->media.packets_received);
    values[4] = sql_integer((int64_t)side->media.packets_sent);
    values[5] = sql_integer((int64_t)side->media.packets_lost);
    values[6] = sql_integer(side->media.jitter_us);
    values[7] = sql_integer((int64_t)side->media.remote_packets_lost);
    values[8] = sql_integer(side->media.remote_jitter_us);
}

#define INTO_RECORDS "INSERT INTO call_records (" RECORD_COLUMNS ")"
#define PLACES                                                                                     \
    " ?, ?, nullif(?, 0), ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?,"                               \
    " ?, ?, ?, ?, ?, ?, ?, ?, ?,"                                                                  \
    " ?, ?, ?, ?, ?, ?, ?, ?, ?"
#define UNLESS_STORED                                                                              \
    " WHERE NOT EXISTS (SELECT 1 FROM call_records WHERE id = ?1 AND started_at = ?2)"

bool store_save_record(struct store *store, const struct call_record *record,
                       struct store_receipt *receipt)
{
    /* For a SELECT into a table with a trigger, SQLite builds a temporary table each time. */
    const char *insert = record->may_be_stored ? INTO_RECORDS " SELECT" PLACES UNLESS_STORED
                                               : INTO_RECORDS " VALUES (" PLACES ")";
    struct sql_value values[RECORD_COLUMN_COUNT] = {
        sql_text(record->id),
        sql_integer(record->started_at),
        sql_integer(record->answered_at),
        sql_integer(record->ended_at),
        sql_text(record->caller),
        sql_text(record->callee),
        sql_text(record->functional_number),
        sql_text(record->route),
        sql_integer(record->priority),
        sql_integer(record->group_call),
        sql_integer(record->cause),
        sql_text(record->released_by),
        sql_text(record->preempted_by),
        sql_text(record->preempted),
        sql_text(record->commands),
        sql_integer(record->command_count),
        sql_text(record->recording_id),
    };

    put_side(&values[CALLING_COLUMN], &record->calling);
    put_side(&values[CALLED_COLUMN], &record->called);
    return store_write_record(store, &(struct sql){insert, values, RECORD_COLUMN_COUNT}, receipt);
}

static struct call_record_side side_in_row(sqlite3_stmt *row, int first)
{
    return (struct call_record_side){
        .peer = sql_column_text(row, first),
        .number = sql_column_text(row, first + 1),
        .functional_number = sql_column_text(row, first + 2),
        .media.packets_received = (uint64_t)sqlite3_column_int64(row, first + 3),
        .media.packets_sent = (uint64_t)sqlite3_column_int64(row, first + 4),
        .media.packets_lost = (uint64_t)sqlite3_column_int64(row, first + 5),
        .media.jitter_us = (uint32_t)sqlite3_column_int64(row, first + 6),
        .media.remote_packets_lost = (uint64_t)sqlite3_column_int64(row, first + 7),
        .media.remote_jitter_us = (uint32_t)sqlite3_column_int64(row, first + 8),
    };
}

struct call_record record_in_row(sqlite3_stmt *row)
{
    return (struct call_record){
        .id = sql_column_text(row, 0),
        .started_at = sqlite3_column_int64(row, 1),
        .answered_at = sqlite3_column_int64(row, 2),
        .ended_at = sqlite3_column_int64(row, 3),
        .caller = sql_column_text(row, 4),
        .callee = sql_column_text(row, 5),
        .functional_number = sql_column_text(row, 6),
        .route = sql_column_text(row, 7),
        .priority = (unsigned)sqlite3_column_int(row, 8),
        .group_call = sqlite3_column_int(row, 9) != 0,
        .cause = (unsigned)sqlite3_column_int(row, 10),
        .released_by = sql_column_text(row, 11),
        .preempted_by = sql_column_text(row, 12),
        .preempted = sql_column_text(row, 13),
        .commands = sql_column_text(row, 14),
        .command_count = (unsigned)sqlite3_column_int(row, 15),
        .recording_id = sql_column_text(row, 16),
        .calling = side_in_row(row, CALLING_COLUMN),
        .called = side_in_row(row, CALLED_COLUMN),
    };
}
