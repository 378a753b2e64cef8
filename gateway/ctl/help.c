#include "ctl/help.h"

#include "ctl/client.h"

enum {
    HELP_COLUMN = 25,
};

/* Ends a line of which `width` is written. */
static void print_beside(int width, const char *help)
{
    if (width >= HELP_COLUMN) {
        putchar('\n');
        width = 0;
    }
    printf("%*s%s\n", HELP_COLUMN - width, "", help);
}

static int print_synopsis(const char *lead, const struct command *command)
{
    return printf("%s%s%s%s%s", lead, command->name, command->arguments[0] ? " " : "",
                  command->arguments, command->options ? " [OPTION...]" : "");
}

static void print_commands(void)
{
    puts("Usage: railgatectl [-c FILE] COMMAND [--json]\n"
         "Shows and steers the railgate that runs with the configuration FILE.\n"
         "\n"
         "Commands:");
    for (const struct command *command = commands; command->name; command++)
        print_beside(print_synopsis("  ", command), command->help);
}

static void print_command(const struct command *command)
{
    print_synopsis(command->needs_no_config ? "Usage: railgatectl "
                                            : "Usage: railgatectl [-c FILE] ",
                   command);
    printf(" [--json]\n  %s\n", command->help);
    if (!command->options)
        return;
    printf("\nOptions of %s:\n", command->name);
    for (const struct command_option *option = command->options; option->name; option++)
        print_beside(
            printf("      --%s %s", option->name, option->value_name ? option->value_name : ""),
            option->help);
}

void print_help(const struct command *command)
{
    if (command)
        print_command(command);
    else
        print_commands();
    printf("\n"
           "Options, before or after any command:\n"
           "  -c, --config FILE      the daemon's configuration file\n"
           "                         (default %s)\n"
           "      --json             print one JSON value, for scripts\n"
           "      --timeout SECONDS  give up on a silent daemon or a locked database (default %d)\n"
           "  -h, --help             show this text, or with a command its own\n"
           "  -V, --version          show the version\n"
           "\n"
           "Exit status: 0 success, 1 failed or not ready, 2 a bad command line,\n"
           "3 the daemon cannot be reached.\n",
           INSTALLED_CONFIG, DEFAULT_TIMEOUT_SECONDS);
}
