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

/* Of three lines each. NORTH and SOUTH need CONSOLES. */
#define CONSOLES "[consoles]\nlisten = 10.0.0.1\nnetworks = 10.1.0.0/16\n"
#define NORTH    "[console north]\nnumbers = 1201, 1211\npassword = hunter2\n"
#define SOUTH    "[console south]\nnumbers = 1202\naddress = 10.0.0.22\n"
#define ROOM     "[group room]\nnumbers = 1200\nmembers = south, north\n"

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
/* The same for a file that loads all the same. */
void assert_warned(const char *text, const char *lines, const char *word);

struct fault {
    const char *line;
    const char *word;
};

/* Adds each line in turn to the end of a sound file. */
void assert_each_refused(const char *start, const struct fault *faults, size_t count);

#define ASSERT_EACH_REFUSED(start, ...)                                                            \
    assert_each_refused(start, (const struct fault[]){__VA_ARGS__},                                \
                        LENGTH_OF(((const struct fault[]){__VA_ARGS__})))
