/* The text of a file, however an editor saved it: UTF-8, UTF-16 or UTF-32, any line ends.
 *
 * Each kind of space becomes a plain one and invisible characters go. Control characters and bytes
 * that are not Unicode become SOURCE_UNREADABLE, which is harmless in a comment and can be refused
 * elsewhere. So the text is safe to quote on a terminal. */
#pragma once

#include "config/findings.h"

#define SOURCE_UNREADABLE "\uFFFD"

/* UTF-8 with "\n" between lines, owned by the findings' arena. NULL, after saying why, when the
 * file cannot be read. */
char *source_read(const char *path, struct findings *findings);
