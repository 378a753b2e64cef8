#include "ops/usage.h"

#include <errno.h>
#include <limits.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/printable.h"

enum {
    MESSAGE_SIZE = 2 * PATH_MAX,
};

void complain(const char *format, ...)
{
    char message[MESSAGE_SIZE] = "";
    TEXT_ON_STACK(escaped, MESSAGE_SIZE);
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    text_add_printable(&escaped, message, strlen(message));
    fprintf(stderr, "%s: %s\n", program_invocation_short_name, escaped.start);
}

int usage_hint(void)
{
    fprintf(stderr, "Try '%s --help'.\n", program_invocation_short_name);
    return EXIT_USAGE;
}

int out_of_memory(void)
{
    complain("out of memory");
    return EXIT_FAILURE;
}

int finish_output(int status)
{
    if (fflush(stdout) == 0 && !ferror(stdout))
        return status;
    complain("cannot write the output: %s", strerror(errno));
    return EXIT_FAILURE;
}
