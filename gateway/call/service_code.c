#include "call/service_code.h"

#include <string.h>

#include "base/text.h"
#include "call/cause.h"

/* It only stores its number, and calls nobody. */
static const char forward_on_busy[] = "*90";

static bool leads_to(const struct route_config *route, const struct peer_config *peer)
{
    for (size_t i = 0; i < route->to_count; i++) {
        if (route->to[i] == peer)
            return true;
    }
    return false;
}

unsigned service_code_screen(const struct config *config, const struct peer_config *from,
                             const struct route_config *route, struct number *dialled)
{
    struct number number;

    if (!number_is_service_code(dialled, &number) || !number.text[0])
        return 0;

    const struct route_config *own = config_find_route(config, from, &number);

    if (!own || own->refuse)
        return own ? own->refuse : CAUSE_UNALLOCATED_NUMBER;
    if (!leads_to(own, route->to[0]))
        return CAUSE_CALL_REJECTED;
    if (!number_rewrite(&number, &own->called) || number_kind(&number) == NUMBER_OTHER ||
        !text_copy(dialled->text + SERVICE_CODE_LENGTH, sizeof dialled->text - SERVICE_CODE_LENGTH,
                   number.text))
        return CAUSE_INVALID_NUMBER;
    return 0;
}

const struct route_config *service_code_own_route(const struct config *config,
                                                  const struct peer_config *from,
                                                  const struct route_config *route,
                                                  const struct number *dialled)
{
    struct number number;

    if (!route || !route->service_codes || !number_is_service_code(dialled, &number) ||
        !number.text[0] || strncmp(dialled->text, forward_on_busy, SERVICE_CODE_LENGTH) == 0)
        return NULL;
    return config_find_route(config, from, &number);
}
