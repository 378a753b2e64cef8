#include "ops/route_view.h"

#include <string.h>

#include "base/array.h"
#include "call/cause.h"
#include "call/explain.h"
#include "ops/json.h"

static json_t *view_candidate(const struct candidate *candidate)
{
    static const char *const prospects[] = {
        [PROSPECT_FREE] = "free",
        [PROSPECT_WAITS] = "waits",
        [PROSPECT_PREEMPTS] = "preempts",
        [PROSPECT_BLOCKED] = "blocked",
    };
    json_t *victims = json_array();

    for (size_t i = 0; i < candidate->victim_count; i++)
        array_append(&victims, view_text(candidate->victims[i].text));

    const struct field fields[] = {
        {"peer", view_text(candidate->peer)},
        {"live", json_boolean(candidate->is_live)},
        {"rung", json_boolean(candidate->is_rung)},
        {"prospect", view_text(prospects[candidate->prospect])},
        {"victims", victims},
    };

    return object_of(fields, LENGTH_OF(fields));
}

static json_t *view_explanation(const struct explanation *explanation)
{
    json_t *forwarded = json_array();
    json_t *candidates = json_array();
    const char *why = explanation->for_maintenance ? "Maintenance" : cause_name(explanation->cause);

    for (size_t i = 1; i < explanation->history.length; i++)
        array_append(&forwarded, view_text(explanation->history.entries[i].number.text));
    for (size_t i = 0; i < explanation->candidate_count; i++)
        array_append(&candidates, view_candidate(&explanation->candidates[i]));

    const struct field fields[] = {
        {"connects", json_boolean(explanation->cause == 0)},
        {"route", view_text(explanation->route)},
        {"priority", json_integer(explanation->priority)},
        {"forwarded", forwarded},
        {"callee", text_if_known(explanation->called.text)},
        {"caller", text_if_known(explanation->calling.text)},
        {"group", view_text(explanation->group)},
        {"group_call", json_boolean(explanation->group_call)},
        {"recorded", json_boolean(explanation->recorded)},
        {"candidates", candidates},
        {"cause", explanation->cause ? json_integer(explanation->cause) : json_null()},
        {"cause_text", view_text(why)},
        {"instead", view_text(explanation->forwarded_to)},
    };

    return object_of(fields, LENGTH_OF(fields));
}

json_t *run_route(const struct request *request)
{
    const char *from = request->arguments[0];
    const char *priority = request->arguments[2];
    struct explanation explanation;
    struct number called;
    struct number calling;

    if (!text_copy(called.text, sizeof called.text, request->arguments[1]) ||
        !text_copy(calling.text, sizeof calling.text, request->arguments[3]))
        text_add(request->error, "that is too long for a number");
    else if (priority[0] && (priority[1] || !strchr("01234", priority[0])))
        text_add(request->error, "the priority is 0 to 4");
    else if (!gateway_explain(request->gateway, from, &calling, &called,
                              priority[0] ? priority[0] - '0' : -1, &explanation))
        text_format(request->error, "there is no peer or console '%.64s'", from);
    else
        return view_explanation(&explanation);
    return NULL;
}
