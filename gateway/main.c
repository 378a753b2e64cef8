/* railgate's command line. */
#include <getopt.h>
#include <re.h>
#include <signal.h>
#include <stdlib.h>

#include "ops/daemon.h"
#include "ops/descriptors.h"
#include "ops/usage.h"

static const char help[] =
    "Usage: railgate -c FILE [--check]\n"
    "Carries calls between a GSM-R core network and dispatch consoles (ETSI TS 103 389).\n"
    "It runs in the foreground and logs to stderr; SIGTERM releases the calls and stops it.\n"
    "\n"
    "  -c, --config FILE  the configuration file\n"
    "      --check        report any errors in FILE, and start nothing\n"
    "  -h, --help         show this text\n"
    "  -V, --version      show the version\n"
    "\n"
    "Exit status: 0 success, 1 a bad file or a failure to start, 2 a bad command line.\n";

static int check(const char *path)
{
    struct config *config = config_load(path, stderr);
    size_t peers = 0;

    if (!config)
        return EXIT_FAILURE;
    for (size_t i = 0; i < config->peer_count; i++)
        peers += config_shows_as_peer(&config->peers[i]);
    printf("The configuration is valid: peers=%zu routes=%zu\n", peers, config->route_count);
    mem_deref(config);
    return finish_output(EXIT_SUCCESS);
}

static int run(const char *path)
{
    descriptors_reserve_standard();
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN); /* a log file at its size limit must not end the calls */
    signal(SIGCHLD, SIG_DFL); /* or no exit status could be had */
    signal(SIGHUP, SIG_IGN);  /* until the daemon listens for it */

    struct config *config = config_load(path, stderr);
    bool has_run = config && daemon_run(config, path);

    mem_deref(config);
    return has_run ? EXIT_SUCCESS : EXIT_FAILURE;
}

int main(int argc, char **argv)
{
    static const struct option options[] = {
        {"config", required_argument, NULL, 'c'},
        {"check", no_argument, NULL, 'k'},
        {"help", no_argument, NULL, 'h'},
        {"version", no_argument, NULL, 'V'},
        {0},
    };
    int (*action)(const char *path) = run;
    const char *path = NULL;
    int option = 0;

    while ((option = getopt_long(argc, argv, "c:hV", options, NULL)) != -1) {
        switch (option) {
        case 'c':
            path = optarg;
            break;
        case 'k':
            action = check;
            break;
        case 'h':
            fputs(help, stdout);
            return finish_output(EXIT_SUCCESS);
        case 'V':
            puts("railgate " RAILGATE_VERSION);
            return finish_output(EXIT_SUCCESS);
        default:
            return usage_hint();
        }
    }

    if (optind < argc)
        complain("unexpected argument '%s'; the configuration file follows -c", argv[optind]);
    else if (!path)
        complain("name the configuration file with -c FILE");
    else
        return action(path);
    return usage_hint();
}
