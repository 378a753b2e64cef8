/* railgatectl's command line. A command is one row here and one function in show.c. */
#include <getopt.h>
#include <stdlib.h>
#include <string.h>

#include "base/array.h"
#include "base/text.h"
#include "config/config.h"
#include "ctl/client.h"
#include "ctl/show.h"
#include "ops/usage.h"

enum {
    DEFAULT_TIMEOUT_SECONDS = 5,
    MAX_TIMEOUT_SECONDS = 3600,
    MAX_WORDS = 2, /* a command and its argument */
    GO_ON = -1,    /* in place of an exit status */
};

static const struct command {
    const char *name;
    const char *choices; /* for its one argument, between bars; NULL if it takes none */
    const char *help;
    bool (*show)(json_t *result);
    const char *success_key; /* a field of the result that must be true for exit status 0 */
} commands[] = {
    {"status", NULL, "whether the daemon is ready, what it holds, and its counters", show_status,
     "ready"},
    {"peers", NULL, "each peer, its calls, and the state of its addresses", show_peers, NULL},
    {"calls", NULL, "each call, with the packets, loss and jitter of its legs", show_calls, NULL},
    {"maintenance", "on|off", "refuse new calls but those of priority 0, or take them again",
     show_maintenance, NULL},
};

struct invocation {
    const char *config_path;
    bool json;
    unsigned timeout_seconds;
    const char *words[MAX_WORDS];
    size_t word_count; /* counts even those that did not fit */
};

static void print_help(void)
{
    puts("Usage: railgatectl -c FILE COMMAND [--json]\n"
         "Shows and steers the railgate that runs with the configuration FILE.\n"
         "\n"
         "Commands:");
    for (size_t i = 0; i < LENGTH_OF(commands); i++) {
        TEXT_ON_STACK(synopsis, 64);

        text_format(&synopsis, "%s %s", commands[i].name,
                    commands[i].choices ? commands[i].choices : "");
        printf("  %-23s%s\n", synopsis.start, commands[i].help);
    }
    printf("\n"
           "Options, before or after the command:\n"
           "  -c, --config FILE      the daemon's configuration file\n"
           "      --json             print one JSON value, for scripts\n"
           "      --timeout SECONDS  give up on a silent daemon after this long (default %d)\n"
           "  -h, --help             show this text\n"
           "  -V, --version          show the version\n"
           "\n"
           "Exit status: 0 success, 1 failed or not ready, 2 a bad command line,\n"
           "3 the daemon cannot be reached.\n",
           DEFAULT_TIMEOUT_SECONDS);
}

static void add_word(struct invocation *invocation, const char *word)
{
    if (invocation->word_count < MAX_WORDS)
        invocation->words[invocation->word_count] = word;
    invocation->word_count++;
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

static int take_option(struct invocation *invocation, int option)
{
    switch (option) {
    case 1:
        add_word(invocation, optarg);
        return GO_ON;
    case 'c':
        invocation->config_path = optarg;
        return GO_ON;
    case 'j':
        invocation->json = true;
        return GO_ON;
    case 't':
        return read_timeout(invocation, optarg);
    case 'h':
        print_help();
        return EXIT_SUCCESS;
    case 'V':
        puts("railgatectl " RAILGATE_VERSION);
        return EXIT_SUCCESS;
    default:
        return usage_hint();
    }
}

static int read_command_line(struct invocation *invocation, int argc, char **argv)
{
    static const struct option options[] = {
        {"config", required_argument, NULL, 'c'},  {"json", no_argument, NULL, 'j'},
        {"timeout", required_argument, NULL, 't'}, {"help", no_argument, NULL, 'h'},
        {"version", no_argument, NULL, 'V'},       {0},
    };
    int status = GO_ON;
    int option = 0;

    /* The leading '-' hands us other words as option 1, even under POSIXLY_CORRECT. */
    while (status == GO_ON && (option = getopt_long(argc, argv, "-c:hV", options, NULL)) != -1)
        status = take_option(invocation, option);
    for (int i = optind; i < argc; i++)
        add_word(invocation, argv[i]);
    return status;
}

static bool is_among(const char *word, const char *choices)
{
    while (*choices) {
        size_t length = strcspn(choices, "|");

        if (length == strlen(word) && strncmp(choices, word, length) == 0)
            return true;
        choices += length + (choices[length] == '|');
    }
    return false;
}

static const struct command *find_command(const char *name)
{
    for (size_t i = 0; i < LENGTH_OF(commands); i++) {
        if (strcmp(commands[i].name, name) == 0)
            return &commands[i];
    }
    return NULL;
}

/* NULL, after a complaint, if the command line is not complete and right. */
static const struct command *choose_command(const struct invocation *invocation)
{
    const char *const *words = invocation->words;
    const struct command *command = words[0] ? find_command(words[0]) : NULL;

    if (!words[0])
        complain("name a command, such as status");
    else if (!command)
        complain("unknown command '%s'", words[0]);
    else if (!command->choices && invocation->word_count > 1)
        complain("%s takes no argument", command->name);
    else if (command->choices &&
             (invocation->word_count != 2 || !is_among(words[1], command->choices)))
        complain("%s takes %s", command->name, command->choices);
    else if (!invocation->config_path)
        complain("name the daemon's configuration file with -c FILE");
    else
        return command;
    return NULL;
}

static int out_of_memory(void)
{
    complain("out of memory");
    return EXIT_FAILURE;
}

static int ask(const struct invocation *invocation, json_t **result)
{
    char *socket_path = config_find_control_socket(invocation->config_path, stderr);

    if (!socket_path)
        return EXIT_FAILURE;

    json_t *request = json_pack("{s:s, s:[s*]}", "command", invocation->words[0], "arguments",
                                invocation->words[1]);
    int status = request ? client_ask(socket_path, request, invocation->timeout_seconds, result)
                         : out_of_memory();

    json_decref(request);
    free(socket_path);
    return status;
}

static int run(const struct invocation *invocation)
{
    const struct command *command = choose_command(invocation);
    json_t *result = NULL;
    int status = command ? ask(invocation, &result) : usage_hint();

    if (!result)
        return status;
    if (!(invocation->json ? show_json(result) : command->show(result)))
        status = out_of_memory();
    else if (command->success_key && !json_is_true(json_object_get(result, command->success_key)))
        status = EXIT_FAILURE;
    json_decref(result);
    return status;
}

int main(int argc, char **argv)
{
    struct invocation invocation = {.timeout_seconds = DEFAULT_TIMEOUT_SECONDS};
    int status = read_command_line(&invocation, argc, argv);

    return finish_output(status == GO_ON ? run(&invocation) : status);
}
