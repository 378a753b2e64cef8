/* Saves a configuration in a folder of the test's own, and loads it. What the functions return
 * lasts until the next file is loaded. */
#pragma once

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include <cmocka.h>

#include "base/array.h"
#include "config/config.h"

/* Parts for a file, of two, four and four lines. */
#define GATEWAY "[gateway]\nstate_dir = state\n"
#define DESKS   "[peer desks]\nprofile = sip\nlisten = 10.0.0.1\naddress = 10.0.0.3\n"
#define PBX     "[peer pbx]\nprofile = sip\nlisten = 10.0.0.1\naddress = 10.0.0.4\n"

/* The group's set-up and tear-down. */
int files_open(void **state);
int files_close(void **state);

const char *files_folder(void);
const char *files_path(void);
void files_save(const char *bytes, size_t length);

/* NULL when the file is refused. */
const struct config *load_path(const char *path);
const struct config *load_bytes(const char *bytes, size_t length);
const struct config *load(const char *text);
/* The same, but a refusal fails the test. */
const struct config *load_good(const char *text);

const char *report(void);
/* The lines that the report names, as "3 7w 9": w marks a warning. */
const char *reported_lines(void);

/* Asserts that the file is refused for just these lines, and that the report mentions `word`. */
void assert_refused(const char *text, const char *lines, const char *word);
