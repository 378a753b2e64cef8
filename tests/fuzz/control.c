/* Any octets as a request on the control socket of a gateway that has a call. */
#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "fuzz.h"
#include "ops/commands.h"
#include "ops/events.h"
#include "ops/steering.h"
#include "rig.h"

unsigned reloader_ask(struct reloader *reloader)
{
    return reloader->asked;
}

/* One line of ASCII, with a result or an error. */
static void check_reply(char *line)
{
    CHECK(line && line[0] && line[strlen(line) - 1] == '\n');
    for (const char *each = line; each[1]; each++)
        CHECK(*each >= ' ' && isascii(*each));

    json_t *reply = json_loads(line, 0, NULL);

    CHECK(json_object_size(reply) == 1);
    CHECK(json_object_get(reply, "result") || json_string_length(json_object_get(reply, "error")));
    json_decref(reply);
    free(line);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static struct reloader reloader;
    static bool has_commands;

    if (!has_commands) {
        steering_commands_add(&reloader);
        events_start();
        has_commands = true;
    }

    struct gateway *gateway = rig_start(NULL, true);

    rig_call("200");
    CHECK(gateway_status(gateway).calls == 1);
    check_reply(commands_reply(gateway, 1000, (const char *)data, size));
    rig_stop(gateway);
    CHECK(rig_records == 1);
    return 0;
}
