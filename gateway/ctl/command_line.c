#include "ctl/command_line.h"

#include <ctype.h>
#include <errno.h>
#include <getopt.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "ctl/client.h"
#include "ctl/help.h"
#include "ops/usage.h"

enum {
    MAX_TIMEOUT_SECONDS = 3600,
    /* What getopt_long() returns, beside letters. */
    PLAIN_WORD = 1,
    COMMAND_OPTION = 2,
};

struct reading {
    struct invocation *invocation;
    const char **words; /* the command, then its arguments */
    size_t word_count;
    bool wants_help;
};

/* Options may come before their command, so getopt_long() must know those of every command. */
static void add_command_options(struct option *known)
{
    size_t count = 0;

    while (known[count].name)
        count++;
    for (const struct command *command = commands; command->name; command++) {
        const struct command_option *option = command->options;

        for (; option && option->name && count < MAX_OPTIONS; option++)
            known[count++] =
                (struct option){option->name, option->value_name ? required_argument : no_argument,
                                NULL, COMMAND_OPTION};
    }
}

static int read_timeout(struct invocation *invocation, const char *text)
{
    char *unit = NULL;
    long seconds = strtol(text, &unit, 10);

    if (seconds < 1 || seconds > MAX_TIMEOUT_SECONDS || (*unit && strcmp(unit, "s") != 0)) {
        complain("--timeout takes 1 to %d whole seconds, not '%s'", MAX_TIMEOUT_SECONDS, text);
        return usage_hint();
    }
    invocation->timeout_seconds = (unsigned)seconds;
    return GO_ON;
}

static int take_command_option(struct invocation *invocation, const char *name, const char *value)
{
    if (invocation_option(invocation, name)) {
        complain("--%s is given twice", name);
        return usage_hint();
    }
    invocation->options[invocation->option_count++] =
        (struct given_option){name, value ? value : ""};
    return GO_ON;
}

static int take_option(struct reading *reading, int option, const char *long_name)
{
    switch (option) {
    case PLAIN_WORD:
        reading->words[reading->word_count++] = optarg;
        return GO_ON;
    case COMMAND_OPTION:
        return take_command_option(reading->invocation, long_name, optarg);
    case 'c':
        reading->invocation->config_path = optarg;
        return GO_ON;
    case 'j':
        reading->invocation->json = true;
        return GO_ON;
    case 't':
        return read_timeout(reading->invocation, optarg);
    case 'h':
        reading->wants_help = true;
        return GO_ON;
    case 'V':
        puts("railgatectl " RAILGATE_VERSION);
        return EXIT_SUCCESS;
    default:
        return usage_hint();
    }
}

static int read_words(struct reading *reading, int argc, char **argv)
{
    struct option known[MAX_OPTIONS + 1] = {
        {"config", required_argument, NULL, 'c'},  {"json", no_argument, NULL, 'j'},
        {"timeout", required_argument, NULL, 't'}, {"help", no_argument, NULL, 'h'},
        {"version", no_argument, NULL, 'V'},
    };
    int status = GO_ON;
    int option = 0;
    int index = 0;

    add_command_options(known);
    /* The leading '-' hands us plain words in their place, even under POSIXLY_CORRECT. */
    while (status == GO_ON && (option = getopt_long(argc, argv, "-c:hV", known, &index)) != -1)
        status = take_option(reading, option, known[index].name);
    for (int i = optind; i < argc; i++)
        reading->words[reading->word_count++] = argv[i];
    return status;
}

/* `rule` starts with one word of a command's `arguments`. */
static bool fits(const char *argument, const char *rule)
{
    for (;;) {
        size_t length = strcspn(rule, "| ");

        if (isupper((unsigned char)rule[0]) ||
            (length == strlen(argument) && strncmp(rule, argument, length) == 0))
            return true;
        if (rule[length] != '|')
            return false;
        rule += length + 1;
    }
}

static bool has_right_arguments(const struct invocation *invocation)
{
    const char *rule = invocation->command->arguments;
    bool last_repeats = strstr(rule, "...") != NULL;
    size_t taken = 0;

    for (; *rule; taken++) {
        if (taken == invocation->argument_count || !fits(invocation->arguments[taken], rule))
            return false;
        rule += strcspn(rule, " ");
        rule += *rule == ' ';
    }
    return last_repeats || taken == invocation->argument_count;
}

/* The name of an option that was given and belongs to another command, or NULL. */
static const char *foreign_option(const struct invocation *invocation)
{
    for (size_t i = 0; i < invocation->option_count; i++) {
        const char *name = invocation->options[i].name;
        const struct command_option *own = invocation->command->options;

        while (own && own->name && strcmp(own->name, name) != 0)
            own++;
        if (!own || !own->name)
            return name;
    }
    return NULL;
}

/* How many words the name takes, or 0 if they do not start with it. NULL ends `words`. */
static size_t words_of_name(const char *name, const char *const *words)
{
    size_t length = strcspn(name, " ");

    if (strlen(words[0]) != length || strncmp(name, words[0], length) != 0)
        return 0;
    if (name[length] == '\0')
        return 1;
    return words[1] && strcmp(name + length + 1, words[1]) == 0 ? 2 : 0;
}

static void find_command(struct invocation *invocation, const char **words, size_t word_count)
{
    for (const struct command *command = commands; command->name; command++) {
        size_t taken = words_of_name(command->name, words);

        if (taken > 0) {
            invocation->command = command;
            invocation->arguments = words + taken;
            invocation->argument_count = word_count - taken;
        }
    }
}

/* A folder that is closed to this user counts too, so that the complaint is about permission. */
static const char *installed_config(void)
{
    return access(INSTALLED_CONFIG, F_OK) == 0 || errno == EACCES ? INSTALLED_CONFIG : NULL;
}

static int check(const struct invocation *invocation, const char *name)
{
    const struct command *command = invocation->command;

    if (!name)
        complain("name a command, such as status");
    else if (!command)
        complain("unknown command '%s'", name);
    else if (!has_right_arguments(invocation))
        complain("%s takes %s", command->name,
                 command->arguments[0] ? command->arguments : "no argument");
    else if (foreign_option(invocation))
        complain("%s has no option --%s", command->name, foreign_option(invocation));
    else if (!invocation->config_path && !command->needs_no_config)
        complain("name the daemon's configuration file with -c FILE: there is no %s",
                 INSTALLED_CONFIG);
    else
        return GO_ON;
    return usage_hint();
}

int command_line_read(struct invocation *invocation, int argc, char **argv, const char **words)
{
    struct reading reading = {invocation, words};

    *invocation = (struct invocation){.timeout_seconds = DEFAULT_TIMEOUT_SECONDS};

    int status = read_words(&reading, argc, argv);
    const char *name = reading.word_count > 0 ? words[0] : NULL;

    if (status != GO_ON)
        return status;
    if (name)
        find_command(invocation, words, reading.word_count);
    if (!invocation->config_path)
        invocation->config_path = installed_config();
    if (!reading.wants_help)
        return check(invocation, name);
    print_help(invocation->command);
    return EXIT_SUCCESS;
}
