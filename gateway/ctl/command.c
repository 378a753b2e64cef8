#include "ctl/command.h"

#include <stdlib.h>
#include <string.h>

#include "ctl/cdr.h"
#include "ctl/client.h"
#include "ctl/confirmations.h"
#include "ctl/follow.h"
#include "ctl/inspect.h"
#include "ctl/show.h"
#include "ctl/spool.h"
#include "ctl/trace.h"
#include "ctl/uui.h"
#include "ops/usage.h"

const struct command commands[] = {
    {
        .name = "status",
        .arguments = "",
        .help = "whether the daemon is ready, what it holds, and its counters",
        .fetch = client_ask,
        .show = show_status,
        .success_key = "ready",
    },
    {
        .name = "peers",
        .arguments = "",
        .help = "each peer, its calls, and the state of its addresses",
        .fetch = client_ask,
        .show = show_peers,
    },
    {
        .name = "consoles",
        .arguments = "",
        .help = "each console, where it is, its lines, and its forwarding",
        .fetch = client_ask,
        .show = show_consoles,
    },
    {
        .name = "calls",
        .arguments = "",
        .help = "each call, with the packets, loss and jitter of its legs",
        .fetch = client_ask,
        .show = show_calls,
    },
    {
        .name = "trace",
        .arguments = "ID",
        .help = "a live or recent call's messages, as a ladder",
        .options = trace_options,
        .run = run_trace,
    },
    {
        .name = "call",
        .arguments = "ID",
        .help = "one call in detail; the start of its id is enough",
        .fetch = client_ask,
        .show = show_call,
    },
    {
        .name = "watch",
        .arguments = "",
        .help = "calls, pre-emptions and alarms as they happen",
        .run = run_watch,
    },
    {
        .name = "route",
        .arguments = "FROM NUMBER",
        .help = "where a call would go and what it would pre-empt, without calling",
        .options = route_options,
        .fetch = fetch_route,
        .show = show_route,
    },
    {
        .name = "counters",
        .arguments = "",
        .help = "every counter, and what it means",
        .fetch = client_ask,
        .show = show_every_counter,
    },
    {
        .name = "alarms",
        .arguments = "",
        .help = "the faults that stand, oldest first",
        .fetch = client_ask,
        .show = show_alarms,
    },
    {
        .name = "forward",
        .arguments = "CONSOLE always|busy|no-answer|unreachable NUMBER|off|default",
        .help = "send a console's calls elsewhere; this outlives a restart",
        .fetch = fetch_forward,
        .show = show_forward,
        .success_key = "stored",
    },
    {
        .name = "maintenance",
        .arguments = "on|off",
        .help = "refuse new calls but those of priority 0, or take them again",
        .fetch = client_ask,
        .show = show_maintenance,
    },
    {
        .name = "drain",
        .arguments = "",
        .help = "turn maintenance on, and wait until the calls have ended",
        .options = drain_options,
        .fetch = fetch_drain,
        .show = show_drain,
        .success_key = "drained",
    },
    {
        .name = "release",
        .arguments = "ID",
        .help = "end a call",
        .fetch = client_ask,
        .show = show_release,
    },
    {
        .name = "reload",
        .arguments = "",
        .help = "read the file anew; calls stay up, and a bad file changes nothing",
        .fetch = fetch_reload,
        .show = show_reload,
        .success_key = "reloaded",
    },
    {
        .name = "restart",
        .arguments = "",
        .help = "move to the installed program and the file as it is now; calls resume",
        .fetch = fetch_restart,
        .show = show_restart,
        .success_key = "restarted",
    },
    {
        .name = "log-level",
        .arguments = "error|warning|info|debug",
        .help = "change how much is logged",
        .fetch = client_ask,
        .show = show_log_level,
    },
    {
        .name = "cdr",
        .arguments = "",
        .help = "the records of past calls, newest last; needs no daemon",
        .options = cdr_options,
        .run = run_cdr,
    },
    {
        .name = "confirmations",
        .arguments = "",
        .help = "who confirmed which emergency call; needs no daemon",
        .options = confirmations_options,
        .fetch = fetch_confirmations,
        .show = show_confirmations,
    },
    {
        .name = "spool",
        .arguments = "",
        .help = "the recordings that no recorder took; needs no daemon",
        .fetch = fetch_spool,
        .show = show_spool,
    },
    {
        .name = "spool remove",
        .arguments = "NAME...",
        .help = "delete recordings from the spool, for good",
        .fetch = remove_from_spool,
        .show = show_removal,
        .success_key = "complete",
    },
    {
        .name = "uui",
        .arguments = "HEX...",
        .help = "explain user-user information; needs no daemon and no -c",
        .needs_no_config = true,
        .fetch = fetch_uui,
        .show = show_uui,
        .success_key = "valid",
    },
    {0},
};

const char *invocation_option(const struct invocation *invocation, const char *name)
{
    for (size_t i = 0; i < invocation->option_count; i++) {
        if (strcmp(invocation->options[i].name, name) == 0)
            return invocation->options[i].value;
    }
    return NULL;
}

int status_of_result(const json_t *result)
{
    return result ? EXIT_SUCCESS : out_of_memory();
}
