/* Reads railgatectl's command line, and holds it against the table of commands. */
#pragma once

#include "ctl/command.h"

enum {
    GO_ON = -1, /* in place of an exit status */
};

/* `words` has room for `argc` pointers, and lasts as long as the invocation. Returns GO_ON, or an
 * exit status after it has given help or complained. */
int command_line_read(struct invocation *invocation, int argc, char **argv, const char **words);
