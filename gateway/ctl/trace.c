#include "ctl/trace.h"

#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>

#include "base/printable.h"
#include "ctl/cells.h"
#include "ctl/client.h"
#include "ctl/ladder.h"
#include "ctl/pcap.h"
#include "ctl/show.h"
#include "ops/usage.h"

const struct command_option trace_options[] = {
    {"full", NULL, "print each message whole, in place of the ladder"},
    {"pcap", "FILE", "write a capture file for Wireshark or sngrep"},
    {0},
};

static bool add_reading(const struct traced *message)
{
    const struct essentials *read = &message->essentials;
    json_t *fields = json_pack("{s:s, s:s, s:s}", "name", read->name, "details", read->details,
                               "text", read->text);

    return json_object_update_new(message->fields, fields) == 0;
}

static void print_field(const char *lead, const json_t *object, const char *key)
{
    TEXT_ON_STACK(text, 1024);
    const char *value = text_of(object, key);

    text_add_printable(&text, value, strlen(value));
    printf("%s%s", lead, text.start);
}

static void print_whole(const struct traced *message)
{
    print_field("--- ", message->fields, "time");
    print_field(" ", message->fields, "name");
    print_field(message->is_sent ? " to " : " from ", message->fields, "peer");
    print_field(" at ", message->fields, "remote");
    print_field(" by ", message->fields, message->is_sip ? "transport" : "protocol");
    printf("\n%s\n", text_of(message->fields, "text"));
}

static void print_heading(const json_t *trace, const struct traced *messages, size_t count)
{
    print_field("Call ", trace, "id");
    printf(": %zu message%s", count, count == 1 ? "" : "s");
    if (count > 0)
        print_field(" from ", messages[0].fields, "time");
    putchar('\n');
    if (!is_set(trace, "has_start"))
        puts("The start of this call has left the buffer, or came before a restart.");
    if (number_of(trace, "left_out") > 0)
        printf("Another " NUMBER " in the middle are left out.\n", number_of(trace, "left_out"));
}

static void print_written(const char *path)
{
    TEXT_ON_STACK(text, PATH_MAX);

    text_add_printable(&text, path, strlen(path));
    printf("Wrote the capture to %s\n", text.start);
}

static int present(const struct invocation *invocation, json_t *trace,
                   const struct traced *messages, size_t count)
{
    const char *path = invocation_option(invocation, "pcap");
    int error = path ? pcap_write(path, messages, count) : 0;

    if (error) {
        complain("cannot write '%s': %s", path,
                 error == ELOOP ? "it is a symbolic link" : strerror(error));
        return EXIT_FAILURE;
    }
    if (invocation->json)
        return show_json(trace) ? EXIT_SUCCESS : out_of_memory();
    print_heading(trace, messages, count);
    if (invocation_option(invocation, "full")) {
        putchar('\n');
        for (size_t i = 0; i < count; i++)
            print_whole(&messages[i]);
    } else if (!path) {
        putchar('\n');
        ladder_print(messages, count);
    }
    if (path)
        print_written(path);
    return EXIT_SUCCESS;
}

int run_trace(const struct invocation *invocation)
{
    json_t *trace = NULL;
    int status = client_ask(invocation, &trace);

    if (status != EXIT_SUCCESS)
        return status;

    const json_t *list = json_object_get(trace, "messages");
    size_t count = json_array_size(list);
    struct traced *messages = calloc(count + 1, sizeof *messages);
    bool is_read = messages != NULL;

    for (size_t i = 0; i < count && is_read; i++)
        is_read = traced_read(&messages[i], json_array_get(list, i)) && add_reading(&messages[i]);
    status = is_read ? present(invocation, trace, messages, count) : out_of_memory();
    for (size_t i = 0; messages && i < count; i++)
        traced_free(&messages[i]);
    free(messages);
    json_decref(trace);
    return status;
}
