/* A route's calling rewrite is made for those who dial it. When a call is forwarded or transferred
 * into a public network, it would turn a stranger's number into one of ours. */
#include "call/call.h"

const struct route_config *route_for_caller(const struct party *caller, const struct peer *callee,
                                            const struct route_config *route,
                                            const struct number *target)
{
    const struct call *call = caller->call;
    bool is_sent_on = call->answered || (call->hunt && call->hunt->diversions > 0);

    if (!route || !callee->traits->is_public || !is_sent_on)
        return route;
    if (!caller->peer->config->console)
        return NULL;
    return config_find_route(call->board->config, caller->peer->config, target);
}

void public_call_note_diverter(struct hunt *hunt, const struct peer *forwarder,
                               const struct number *target)
{
    const struct route_config *route =
        config_find_route(hunt->call->board->config, forwarder->config, target);

    hunt->public_diverter = hunt->setup.called;
    if (route)
        number_rewrite(&hunt->public_diverter, &route->calling);
}

struct setup public_call_setup(const struct hunt *hunt, const struct peer *callee)
{
    struct setup setup = hunt->setup;

    if (!callee->traits->is_public || hunt->diversions == 0)
        return setup;

    struct number *diverter = &setup.history.entries[setup.history.length - 2].number;

    if (number_kind(diverter) != NUMBER_E164)
        *diverter = hunt->public_diverter;
    setup.forwards_outsider = !call_anchor(hunt->call)->peer->config->console;
    return setup;
}
