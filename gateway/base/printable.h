/* Writes outside text and times as the log and the operator's commands show them. */
#pragma once

#include <stdint.h>

#include "text.h"

#define UTC_TIME_SIZE sizeof "2026-12-20T05:44:32.123Z"

/* Adds `bytes` as valid UTF-8 on one line. Each byte of a control character (C0, DEL, C1, the line
 * separators, and those that change the direction of writing) or of invalid UTF-8 becomes "\xHH".
 * An overflow never splits a character or an escape. */
void text_add_printable(struct text *text, const char *bytes, size_t length);

/* ISO 8601, to the millisecond. */
void text_add_utc_time(struct text *text, int64_t since_1970_ms);
