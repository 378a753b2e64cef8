/* A call record as a row of its table. */
#pragma once

#include "call/record.h"
#include "store/sql.h"

#define RECORD_SIDE_COLUMNS(side)                                                                  \
    side "_peer, " side "_number, " side "_functional_number, " side "_packets_received, " side    \
         "_packets_sent, " side "_packets_lost, " side "_jitter_us, " side                         \
         "_remote_packets_lost, " side "_remote_jitter_us"

#define RECORD_COLUMNS                                                                             \
    "id, started_at, answered_at, ended_at, caller, callee, functional_number, route, priority,"   \
    " group_call, cause, released_by, preempted_by, preempted, commands, command_count,"           \
    " recording_id, " RECORD_SIDE_COLUMNS("calling") ", " RECORD_SIDE_COLUMNS("called")

enum {
    RECORD_COLUMN_COUNT = 35,
};

/* `row` starts with RECORD_COLUMNS, and the texts last as long as it does. */
struct call_record record_in_row(sqlite3_stmt *row);
