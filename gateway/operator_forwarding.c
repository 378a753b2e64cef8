#include "operator_forwarding.h"

#include <string.h>

#include "journal/entry.h"
#include "store/store.h"

enum {
    PAGE_BYTES_PER_SETTING = 2048, /* the longest name and number, with every byte escaped */
};

/* In a pair, one page has them all, so that it also tells the other machine what is no longer set.
 */
static const char page_kind[] = "forwardings";
static const char page_id[] = "all";

struct setting {
    struct le in_settings;
    enum forwarding_kind kind;
    struct number to;
    char console[];
};

static struct setting *find(const struct list *settings, const char *console,
                            enum forwarding_kind kind)
{
    struct le *element;

    LIST_FOREACH (settings, element) {
        struct setting *setting = element->data;

        if (setting->kind == kind && config_same_name(setting->console, console))
            return setting;
    }
    return NULL;
}

static void forget(struct list *settings, const char *console, enum forwarding_kind kind)
{
    struct setting *setting = find(settings, console, kind);

    if (setting)
        list_unlink(&setting->in_settings);
    mem_deref(setting);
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

static void describe_setting(struct page *page, struct stored_forwarding *setting)
{
    page_string(page, "console", &setting->console);
    PAGE_FIELD(page, "kind", setting->kind, FORWARDING_KINDS - 1);
    page_text(page, "to", setting->to.text, sizeof setting->to.text);
    if (setting->to.text[0] && number_kind(&setting->to) == NUMBER_OTHER)
        page_damage(page);
}

static void write_settings(void *settings, struct page *page)
{
    struct le *element;

    page_enter_list(page, "settings");
    LIST_FOREACH ((struct list *)settings, element) {
        const struct setting *setting = element->data;

        page_enter_item(page);
        describe_setting(page,
                         &(struct stored_forwarding){setting->console, setting->kind, setting->to});
        page_leave(page);
    }
    page_leave(page);
}

static void carry(struct list *settings, const struct switchboard *board)
{
    if (!board->journal || !board->config->journal.redis.port)
        return;

    size_t size = (list_count(settings) + 1) * (size_t)PAGE_BYTES_PER_SETTING;
    char *buffer = mem_alloc(size, NULL);
    struct text text = buffer ? text_in(buffer, size) : (struct text){0};

    if (buffer && page_write(&text, write_settings, settings))
        journal_put(board->journal, page_kind, page_id, text.start, text.length);
    else
        log_error(NULL, "no room to pass the forwardings to the other machine");
    mem_deref(buffer);
}

struct loading {
    struct list *settings;
    const struct switchboard *board;
    struct store *store;
};

/* Puts the page's settings in the place of the database's. */
static void adopt(const struct loading *loading, struct list *carried)
{
    struct le *element;

    LIST_FOREACH (loading->settings, element) {
        const struct setting *old = element->data;

        if (!find(carried, old->console, old->kind))
            store_remove_forwarding(loading->store, old->console, old->kind);
    }
    list_flush(loading->settings);
    while ((element = list_head(carried))) {
        struct setting *setting = element->data;

        list_unlink(element);
        list_append(loading->settings, element, setting);
        store_save_forwarding(loading->store, &(struct stored_forwarding){
                                                  setting->console, setting->kind, setting->to});
    }
}

static bool read_settings(void *context, const char *id, struct page *page)
{
    const struct loading *loading = context;
    struct list carried = {0};

    if (!loading->board->config->journal.redis.port || strcmp(id, page_id) != 0 ||
        !page_enter_list(page, "settings"))
        return false;
    while (page_enter_item(page)) {
        struct stored_forwarding setting = {0};

        describe_setting(page, &setting);
        remember(&setting, &carried);
        page_leave(page);
    }
    page_leave(page);
    if (!page_is_damaged(page))
        adopt(loading, &carried);
    list_flush(&carried);
    return true;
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
    carry(settings, board);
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

void operator_forwarding_load(struct list *settings, const struct switchboard *board,
                              struct store *store)
{
    store_load_forwardings(store, remember, settings);
    entries_load(board->journal, page_kind, read_settings,
                 &(struct loading){settings, board, store});
    carry(settings, board);
}

void operator_forwarding_take_up(struct list *settings, struct switchboard *board,
                                 struct store *store)
{
    struct le *element;

    LIST_FOREACH (settings, element) {
        const struct setting *old = element->data;
        struct peer *console = find_console(board, old->console);

        if (console) {
            console->forwarding.to[old->kind] = console->config->console->forwarding.to[old->kind];
            console->forwarding_is_operators[old->kind] = false;
        }
    }
    entries_load(board->journal, page_kind, read_settings,
                 &(struct loading){settings, board, store});
    carry(settings, board);
    operator_forwarding_apply(settings, board);
}
