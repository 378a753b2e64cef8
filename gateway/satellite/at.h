/* The command line of a terminal (ITU-T V.250, 3GPP TS 27.007), over TCP or a serial line: one
 * command at a time, each with a time limit. A channel that is lost or silent is opened again.
 * What the terminal says is handed over as printable ASCII, and only for the length of the call. */
#pragma once

#include "base/host.h"
#include "base/timer.h"
#include "config/config.h"

enum {
    AT_LINE_SIZE = 256,
};

struct at_handlers {
    void (*opened)(void *owner);
    /* Any line that ends no command: information, an unsolicited code or an echo. */
    void (*line)(void *owner, const char *line);
    /* `error` is NULL for OK. */
    void (*result)(void *owner, const char *error);
    /* A command that was out gets no result. */
    void (*lost)(void *owner, const char *why);
};

/* It lives inside its owner, who sets the first three, and stops it before going. */
struct at_channel {
    const struct terminal_config *config;
    const struct at_handlers *handlers;
    void *owner;

    struct host_stream *stream;
    bool is_open;
    struct timer timer;         /* to open, or to give up waiting */
    char command[AT_LINE_SIZE]; /* empty while none is out */
    const char *awaited;
    char line[AT_LINE_SIZE];
    size_t line_length;
};

void at_start(struct at_channel *channel);
void at_stop(struct at_channel *channel);

/* For an open channel with no command out. `awaited` is NULL, or a literal: the start of a line
 * that must precede the OK. An OK without it is a late one to some earlier command. */
void at_send(struct at_channel *channel, const char *command, const char *awaited);

/* What follows `prefix` and any spaces, or NULL if the line starts otherwise. */
const char *at_after(const char *line, const char *prefix);
