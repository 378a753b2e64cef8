/* railgatectl. Its commands are in command.c. */
#include <stdlib.h>

#include "ctl/command_line.h"
#include "ctl/show.h"
#include "ops/usage.h"

static int run(const struct invocation *invocation)
{
    const struct command *command = invocation->command;
    json_t *result = NULL;
    int status = command->fetch(invocation, &result);

    if (status != EXIT_SUCCESS)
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
    struct invocation invocation;
    const char **words = calloc((size_t)argc + 1, sizeof *words);

    if (!words)
        return out_of_memory();

    int status = command_line_read(&invocation, argc, argv, words);

    if (status == GO_ON)
        status = invocation.command->run ? invocation.command->run(&invocation) : run(&invocation);
    free(words);
    return finish_output(status);
}
