#include "operator_forwarding.h"

#include <string.h>

#include "store/store.h"

struct setting {
    struct le in_settings;
    enum forwarding_kind kind;
    struct number to;
    char console[];
};

static void forget(struct list *settings, const char *console, enum forwarding_kind kind)
{
    struct le *element;

    LIST_FOREACH (settings, element) {
        struct setting *setting = element->data;

        if (setting->kind == kind && config_same_name(setting->console, console)) {
            list_unlink(element);
            mem_deref(setting);
            return;
        }
    }
}

static void remember(const struct stored_forwarding *stored, void *settings)
{
    size_t size = strlen(stored->console) + 1;
    struct setting *setting = mem_zalloc(sizeof *setting + size, NULL);

    forget(settings, stored->console, stored->kind);
    if (!setting) {
        log_error(NULL, "console %s: no memory to keep its forwarding", stored->console);
        return;
    }
    setting->kind = stored->kind;
    setting->to = stored->to;
    memcpy(setting->console, stored->console, size);
    list_append(settings, &setting->in_settings, setting);
}

static struct peer *find_console(const struct switchboard *board, const char *name)
{
    for (size_t i = 0; i < board->config->peer_count; i++) {
        const struct peer_config *config = &board->config->peers[i];

        if (config->console && config_same_name(config->name, name))
            return board->peers[i];
    }
    return NULL;
}

static bool is_in_directory(const struct config *config, const struct number *number)
{
    struct directory_entry entry = config_look_up(config, number);

    return entry.console || entry.group;
}

static bool carries(const struct config *config, const struct route_config *route,
                    struct number number)
{
    if (!route || route->refuse || !number_rewrite(&number, &route->called))
        return false;
    return !route->to_directory || is_in_directory(config, &number);
}

/* For some caller, at least: a forwarded call takes its own caller's routes first. */
static bool leads_somewhere(const struct config *config, const struct number *number)
{
    bool found = is_in_directory(config, number);

    for (size_t i = 0; i < config->peer_count && !found; i++)
        found = carries(config, config_find_route(config, &config->peers[i], number), *number);
    return found;
}

/* Whether a call to `number` would come to `console` by forwardings that always apply. */
static bool leads_to(const struct switchboard *board, const struct number *number,
                     const struct peer *console)
{
    for (size_t steps = 0; steps < board->config->peer_count && number->text[0]; steps++) {
        const struct peer_config *next = config_look_up(board->config, number).console;

        if (!next || next == console->config)
            return next != NULL;
        number = &board->peers[next->index]->forwarding.to[FORWARD_ALWAYS];
    }
    return false;
}

static const char *check_target(const struct switchboard *board, const struct peer *console,
                                const struct number *to)
{
    if (!leads_somewhere(board->config, to))
        return "no console, group or route takes that number";
    if (leads_to(board, to, console))
        return "that number leads back to the same console";
    return NULL;
}

static void put_in_force(struct peer *console, enum forwarding_kind kind, const struct number *to,
                         const char *by)
{
    console->forwarding.to[kind] = *to;
    console->forwarding_is_operators[kind] = true;
    log_info(NULL, "forwarding console=%s kind=%s to=%s by=%s", console->config->name,
             forwarding_kind_names[kind], to->text[0] ? to->text : "off", by);
}

const char *operator_forwarding_change(struct list *settings, struct switchboard *board,
                                       struct store *store, struct forwarding_change *change)
{
    struct peer *console = find_console(board, change->console);

    if (!console)
        return "there is no such console";
    if (change->to_default)
        change->to = console->config->console->forwarding.to[change->kind];

    const char *fault = change->to.text[0] && !change->to_default
                            ? check_target(board, console, &change->to)
                            : NULL;
    struct stored_forwarding stored = {console->config->name, change->kind, change->to};

    if (fault)
        return fault;
    put_in_force(console, change->kind, &change->to, "operator");
    console->forwarding_is_operators[change->kind] = !change->to_default;
    if (change->to_default)
        forget(settings, stored.console, stored.kind);
    else
        remember(&stored, settings);
    change->stored = change->to_default
                         ? store_remove_forwarding(store, stored.console, stored.kind)
                         : store_save_forwarding(store, &stored);
    change->stored = change->stored && store_is_working(store);
    return NULL;
}

void operator_forwarding_apply(const struct list *settings, struct switchboard *board)
{
    struct le *element;

    LIST_FOREACH (settings, element) {
        const struct setting *setting = element->data;
        struct peer *console = find_console(board, setting->console);

        if (!console)
            log_warning(NULL, "a stored forwarding is not used: there is no console %s",
                        setting->console);
        else if (!console->forwarding_is_operators[setting->kind])
            put_in_force(console, setting->kind, &setting->to, "database");
    }
}

void operator_forwarding_load(struct list *settings, struct store *store)
{
    store_load_forwardings(store, remember, settings);
}
