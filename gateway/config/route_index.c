#include "config/route_index.h"

#include <ctype.h>

enum branch {
    /* 0 to 9 are the digits. */
    BRANCH_PLUS = 10,
    BRANCH_ANY_DIGIT,
    BRANCHES,
};

/* The start that some patterns share. Routes lie in one array, so a lower address is earlier. */
struct node {
    struct node *branches[BRANCHES];
    const struct route_config *ending;   /* the first whose pattern ends here */
    const struct route_config *open;     /* the first whose pattern has its * here */
    const struct route_config *earliest; /* the first at this node or below it */
};

struct route_index {
    struct node from_any;
    struct node from_consoles;
    struct node *from_peer;            /* by peer index */
    struct route_index *service_codes; /* the routes for those, apart; NULL in that index itself */
};

/* An X in a number is just a letter, while in a pattern it is some digit. */
enum subject_kind {
    SUBJECT_NUMBER,
    SUBJECT_PATTERN,
};

struct step {
    const struct node *node;
    const char *rest;
};

static bool is_before(const struct route_config *route, const struct route_config *other)
{
    return route && (!other || route < other);
}

static const struct route_config *first_of(const struct route_config *a,
                                           const struct route_config *b)
{
    return is_before(a, b) ? a : b;
}

static size_t branch_of(char symbol)
{
    if (isdigit((unsigned char)symbol))
        return (size_t)(symbol - '0');
    return symbol == '+' ? BRANCH_PLUS : BRANCH_ANY_DIGIT;
}

static bool insert(struct arena *memory, struct node *node, const struct route_config *route)
{
    const char *symbol = route->number.text;

    node->earliest = first_of(node->earliest, route);
    for (; *symbol != '\0' && *symbol != '*'; symbol++) {
        struct node **branch = &node->branches[branch_of(*symbol)];

        if (!*branch)
            *branch = arena_array(memory, 1, sizeof **branch);
        if (!*branch)
            return false;
        node = *branch;
        node->earliest = first_of(node->earliest, route);
    }
    if (*symbol == '*')
        node->open = first_of(node->open, route);
    else
        node->ending = first_of(node->ending, route);
    return true;
}

static struct route_index *build(struct config *config, bool service_codes)
{
    struct route_index *index = arena_array(&config->memory, 1, sizeof *index);
    struct node *from_peer = arena_array(&config->memory, config->peer_count, sizeof *from_peer);

    if (!index || !from_peer)
        return NULL;
    index->from_peer = from_peer;
    for (size_t i = 0; i < config->route_count; i++) {
        const struct route_config *route = &config->routes[i];
        struct node *shared = route->from_consoles ? &index->from_consoles : &index->from_any;

        if (route->service_codes != service_codes)
            continue;
        if ((route->from_consoles || route->from_count == 0) &&
            !insert(&config->memory, shared, route))
            return NULL;
        for (size_t j = 0; j < route->from_count; j++) {
            if (!insert(&config->memory, &from_peer[route->from[j]->index], route))
                return NULL;
        }
    }
    return index;
}

struct route_index *route_index_build(struct config *config)
{
    struct route_index *index = build(config, false);

    if (index)
        index->service_codes = build(config, true);
    return index && index->service_codes ? index : NULL;
}

/* A digit may go on by its own branch and by X's, so the search forks. It leaves out any branch
 * that has nothing before `best`, the first match so far. */
static const struct route_config *search(const struct node *root, const char *subject,
                                         enum subject_kind kind, const struct route_config *best)
{
    struct step waiting[NUMBER_SIZE + 1]; /* at most one for each symbol, and the current one */
    size_t count = 0;

    waiting[count++] = (struct step){root, subject};
    while (count > 0) {
        struct step step = waiting[--count];
        char symbol = *step.rest;
        bool digit = isdigit((unsigned char)symbol);

        if (!step.node || !is_before(step.node->earliest, best))
            continue;
        best = first_of(step.node->open, best);
        if (symbol == '\0')
            best = first_of(step.node->ending, best);
        if (digit || (symbol == 'X' && kind == SUBJECT_PATTERN))
            waiting[count++] = (struct step){step.node->branches[BRANCH_ANY_DIGIT], step.rest + 1};
        if (digit || symbol == '+')
            waiting[count++] = (struct step){step.node->branches[branch_of(symbol)], step.rest + 1};
    }
    return best;
}

/* Among the routes that name no peer. */
static const struct route_config *find_shared(const struct route_index *index,
                                              const struct peer_config *from, const char *subject,
                                              enum subject_kind kind)
{
    const struct route_config *best = search(&index->from_any, subject, kind, NULL);

    if (from && from->profile == PROFILE_CONSOLE)
        best = search(&index->from_consoles, subject, kind, best);
    return best;
}

static const struct route_config *find(const struct route_index *index,
                                       const struct peer_config *from, const char *subject,
                                       enum subject_kind kind)
{
    const struct route_config *best = find_shared(index, from, subject, kind);

    return from ? search(&index->from_peer[from->index], subject, kind, best) : best;
}

const struct route_config *config_find_route(const struct config *config,
                                             const struct peer_config *from,
                                             const struct number *called)
{
    bool is_former =
        from && (from->index >= config->peer_count || from != &config->peers[from->index]);
    const struct route_index *index = config->route_index;
    const struct route_config *route = NULL;
    struct number argument;

    if (number_is_service_code(called, &argument))
        route = (is_former ? find_shared : find)(index->service_codes, from, "", SUBJECT_NUMBER);
    return route ? route
                 : (is_former ? find_shared : find)(index, from, called->text, SUBJECT_NUMBER);
}

/* A search for a pattern finds the first route that covers it: at the latest, its own. */
const struct route_config *route_index_find_shadow(const struct route_index *index,
                                                   const struct route_config *route)
{
    if (route->service_codes)
        index = index->service_codes;

    const struct route_config *first = find(index, NULL, route->number.text, SUBJECT_PATTERN);

    if (route->from_consoles)
        first = search(&index->from_consoles, route->number.text, SUBJECT_PATTERN, first);
    for (size_t i = 0; i < route->from_count && first != route; i++)
        first = find(index, route->from[i], route->number.text, SUBJECT_PATTERN);
    return first == route ? NULL : first;
}
