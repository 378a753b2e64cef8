/* Any octets as the configuration file. */
#include <re.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "config/config.h"
#include "fuzz.h"

struct loader;

/* In place of tls_files_check(): a fuzzer must not choose which of the machine's files we open. */
void skip_tls_files(struct loader *loader) __asm__("__wrap_tls_files_check");

void skip_tls_files(struct loader *loader)
{
    (void)loader;
}

/* scripts/fuzz gives each target a folder of its own to run in. */
static const char *file_with(const uint8_t *data, size_t size)
{
    static const char path[] = "fuzzed.conf";

    unlink(path); /* faster than truncating, which some file systems follow with a flush */

    FILE *file = fopen(path, "wbxe");

    CHECK(file && fwrite(data, 1, size, file) == size && fclose(file) == 0);
    return path;
}

static void check_accepted(const struct config *config, const char *path, FILE *report)
{
    static const struct number numbers[] = {{"04971234599"}, {"+4930123"}, {"desk"}, {""}};
    struct config *again = config_load(path, report);

    CHECK(again && !config_needs_restart(config, again, path, report));
    mem_deref(again);
    for (size_t i = 0; i < config->peer_count; i++) {
        const struct peer_config *peer = &config->peers[i];

        CHECK(peer->index == i && peer->address_count <= CONFIG_MAX_ADDRESSES);
        for (size_t j = 0; j < i; j++)
            CHECK(!config_same_name(peer->name, config->peers[j].name));
        for (size_t j = 0; j < ARRAY_SIZE(numbers); j++) {
            const struct route_config *route = config_find_route(config, peer, &numbers[j]);

            CHECK(!route || (size_t)(route - config->routes) < config->route_count);
            config_look_up(config, &numbers[j]);
        }
    }
}

/* A refusal has its reason, each line names the file, and none can steer a terminal. */
static void check_report(const char *report, const char *path, bool refused)
{
    CHECK(report[0] || !refused);
    for (const char *line = report; *line; line++) {
        CHECK(strncmp(line, path, strlen(path)) == 0);
        for (; *line != '\n'; line++)
            CHECK((unsigned char)*line >= ' ' && *line != '\x7f');
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    const char *path = file_with(data, size);
    char *text = NULL;
    size_t length = 0;
    FILE *report = open_memstream(&text, &length);
    struct config *config = config_load(path, report);

    if (config)
        check_accepted(config, path, report);
    fclose(report);
    check_report(text, path, !config);
    free(text);
    mem_deref(config);
    return 0;
}
