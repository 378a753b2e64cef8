/* What railgate and railgatectl share in talking to the person who started them. */
#pragma once

enum {
    EXIT_USAGE = 2,
};

/* Writes "PROGRAM: message" to stderr, with control characters escaped. */
void complain(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* Follows a complaint about the command line by pointing to --help. Returns EXIT_USAGE. */
int usage_hint(void);

/* Complains, and returns EXIT_FAILURE. */
int out_of_memory(void);

/* Returns `status`, or EXIT_FAILURE with a complaint if stdout did not take all that was printed.
 */
int finish_output(int status);
