/* A terminal's two PDP contexts: what is known of them, and the sequences of AT commands
 * (3GPP TS 27.007 10.1) that change them. When to run which is for bearer.c to say. */
#pragma once

#include "satellite/at.h"

enum procedure {
    PROCEDURE_NONE,
    PROCEDURE_SURVEY, /* asks how things stand, and brings up the primary context if need be */
    PROCEDURE_ACTIVATE,
    PROCEDURE_MODIFY,
    PROCEDURE_DEACTIVATE,
};

struct contexts_handlers {
    /* `error` is NULL for success. */
    void (*finished)(void *owner, enum procedure procedure, const char *error);
    /* What is known may be out of date, so a survey is due. */
    void (*doubted)(void *owner);
    /* The terminal is out of reach. A procedure that was running does not finish. */
    void (*lost)(void *owner, const char *why);
};

/* It lives inside its owner, who may read all of it, and stops it before going. */
struct contexts {
    struct at_channel channel;
    const struct contexts_handlers *handlers;
    void *owner;

    enum procedure procedure;
    size_t step;
    unsigned asked_rate; /* kbit/s each way */

    bool is_attached;
    bool primary_is_active;
    bool primary_is_gone; /* the terminal has said so, which is more than our not knowing */
    bool primary_is_new;  /* activated since the last survey that succeeded */
    bool secondary_is_active;
    bool lists_primary; /* as active, in an answer to +CGACT? that may yet fail */
    bool lists_secondary;
    bool is_prepared; /* all that is set once has been set */
    unsigned rate;    /* the last that was granted; 0 if unknown or given back */
    uint32_t ip;      /* the primary context's; 0 if unknown */
};

/* Borrows `config` and `handlers`. */
void contexts_start(struct contexts *contexts, const struct terminal_config *config,
                    const struct contexts_handlers *handlers, void *owner);
void contexts_stop(struct contexts *contexts);

/* For an open channel with no procedure running. */
void contexts_run(struct contexts *contexts, enum procedure procedure, unsigned rate);
