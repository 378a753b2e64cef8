/* Faults that last, and that the operator should act on. For the signalling thread only.
 * An alarm lives inside its owner, so raising one cannot fail; the owner clears it before it goes.
 * The names are part of the operator contract, and docs/operations.md says what to do about each.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum alarm_severity {
    ALARM_WARNING,
    ALARM_MAJOR,
    ALARM_CRITICAL,
};

/* New kinds go at the end: their places are their numbers. */
/* clang-format off */
#define ALARM_TABLE(X) \
    X(RECORDER_DOWN,      recorder_down,      ALARM_MAJOR) \
    X(RECORDING_SPOOLED,  recording_spooled,  ALARM_MAJOR) \
    X(SPOOL_FULL,         spool_full,         ALARM_CRITICAL) \
    X(DATABASE_FAILING,   database_failing,   ALARM_MAJOR) \
    X(RECORDS_LOST,       records_lost,       ALARM_CRITICAL) \
    X(E1_DOWN,            e1_down,            ALARM_CRITICAL) \
    X(E1_CIRCUIT_FAULT,   e1_circuit_fault,   ALARM_MAJOR) \
    X(E1_REMOTE_LOSS,     e1_remote_loss,     ALARM_MAJOR) \
    X(E1_REMOTE_DEFECT,   e1_remote_defect,   ALARM_MAJOR) \
    X(E1_CHANNELS_OUT,    e1_channels_out,    ALARM_WARNING) \
    X(PEER_DOWN,          peer_down,          ALARM_MAJOR) \
    X(CONSOLE_UNREACHABLE, console_unreachable, ALARM_WARNING) \
    X(POOL_NEARLY_FULL,   pool_nearly_full,   ALARM_WARNING) \
    X(DISK_NEARLY_FULL,   disk_nearly_full,   ALARM_MAJOR) \
    X(OVERLOAD,           overload,           ALARM_MAJOR) \
    X(LOG_LINES_LOST,     log_lines_lost,     ALARM_WARNING) \
    X(JOURNAL_FAILING,    journal_failing,    ALARM_MAJOR) \
    X(BEARER_DOWN,        bearer_down,        ALARM_MAJOR)
/* clang-format on */

enum alarm_kind {
#define X(id, name, severity) ALARM_##id,
    ALARM_TABLE(X)
#undef X
};

/* All zeroes is an alarm that does not stand. */
struct alarm {
    bool stands;
    enum alarm_kind kind;
    const char *subject; /* such as a peer's name; the owner keeps it alive */
    char detail[96];
    uint32_t serial;
    int64_t raised_at; /* milliseconds since 1970 */
    struct alarm *next, *previous;
};

/* Raising one that stands only renews its detail, and clearing one that does not is harmless. */
void alarm_raise(struct alarm *alarm, enum alarm_kind kind, const char *subject, const char *format,
                 ...) __attribute__((format(printf, 4, 5)));
void alarm_clear(struct alarm *alarm);

/* Those that stand, oldest first, by `next`. */
const struct alarm *alarms_first(void);
const char *alarm_name(enum alarm_kind kind);
enum alarm_severity alarm_severity(enum alarm_kind kind);
const char *alarm_severity_name(enum alarm_severity severity);
