/* Finds passwords in the file's text, also where a slip has misplaced one, so that each is read
 * exactly and no message quotes it. */
#pragma once

#include <stdbool.h>

/* Whether the text starts with "password", or a near miss of it. */
bool secret_resembles_key(const char *text);

/* Ends the text before a "password = ..." or a URI's "user:password@" in it. False if it has none.
 */
bool secret_cut_off(char *text);

/* Takes any quotes and comment off in place. Returns NULL, or what is wrong. */
const char *secret_unquote(char *text, const char **secret);
