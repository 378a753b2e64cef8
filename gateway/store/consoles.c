/* The tables of what consoles keep across a restart: registrations and forwardings. A row that
 * makes no sense is passed over, since anybody with SQLite may have edited the file. */
#include <string.h>

#include "base/array.h"
#include "base/counters.h"
#include "base/text.h"
#include "store/writer.h"

/* The first value, spelt as the table has it, so that a change of case makes no second row. */
#define NAME_IN(table)                                                                             \
    "coalesce((SELECT console FROM " table " WHERE console = ?1 COLLATE NOCASE), ?1)"

/* These words are in released databases, so they never change. */
static const char *const transports[] = {
    [TRANSPORT_UDP] = "udp",
    [TRANSPORT_TCP] = "tcp",
    [TRANSPORT_TLS] = "tls",
};
static const char *const kinds[] = {
    [FORWARD_ALWAYS] = "always",
    [FORWARD_BUSY] = "busy",
    [FORWARD_NO_ANSWER] = "no-answer",
    [FORWARD_UNREACHABLE] = "unreachable",
};

struct visitor {
    store_registration_visitor *visit_registration;
    store_forwarding_visitor *visit_forwarding;
    void *context;
};

/* -1 if it is none of them. */
static int position_of(const char *word, const char *const *words, size_t word_count)
{
    for (size_t i = 0; i < word_count; i++) {
        if (strcmp(words[i], word) == 0)
            return (int)i;
    }
    return -1;
}

static void pass_over(const char *what, const char *console)
{
    count(COUNT_STORE_ERRORS);
    log_warning(NULL, "console %s: its stored %s is damaged, and is left out", console, what);
}

bool store_save_registration(struct store *store, const struct stored_registration *registration)
{
    static const char insert[] =
        "INSERT OR REPLACE INTO registrations"
        " (console, contact, source_ip, source_port, transport, call_id, cseq, expires_at,"
        " user_agent, seal) VALUES (" NAME_IN("registrations") ", ?, ?, ?, ?, ?, ?, ?, ?, ?)";
    struct address_text ip = ip_text(registration->source.ip);
    const struct sql_value values[] = {
        sql_text(registration->console),
        sql_text(registration->contact),
        sql_text(ip.text),
        sql_integer(registration->source.port),
        sql_text(transports[registration->source.transport]),
        sql_text(registration->call_id),
        sql_integer(registration->cseq),
        sql_integer(registration->expires_at),
        sql_text(registration->user_agent),
        sql_text(registration->seal),
    };

    return store_write(store, &(struct sql){insert, values, LENGTH_OF(values)}, NULL);
}

bool store_remove_registration(struct store *store, const char *console)
{
    static const char delete[] = "DELETE FROM registrations WHERE console = ? COLLATE NOCASE";
    const struct sql_value name = sql_text(console);

    return store_write(store, &(struct sql){delete, &name, 1}, NULL);
}

static void read_registration(sqlite3_stmt *row, void *context)
{
    const struct visitor *visitor = context;
    const char *ip = sql_column_text(row, 2);
    int64_t port = sqlite3_column_int64(row, 3);
    int transport = position_of(sql_column_text(row, 4), transports, LENGTH_OF(transports));
    struct stored_registration registration = {
        .console = sql_column_text(row, 0),
        .contact = sql_column_text(row, 1),
        .source = {.port = (uint16_t)port, .transport = (uint8_t)transport},
        .call_id = sql_column_text(row, 5),
        .cseq = (uint32_t)sqlite3_column_int64(row, 6),
        .expires_at = sqlite3_column_int64(row, 7),
        .user_agent = sql_column_text(row, 8),
        .seal = sql_column_text(row, 9),
    };

    if (ip_parse(ip, strlen(ip), &registration.source.ip) && port > 0 && port <= UINT16_MAX &&
        transport >= 0 && registration.expires_at >= 0)
        visitor->visit_registration(&registration, visitor->context);
    else
        pass_over("registration", registration.console);
}

void store_load_registrations(struct store *store, store_registration_visitor *visit, void *context)
{
    store_read(store,
               "SELECT console, contact, source_ip, source_port, transport, call_id, cseq,"
               " expires_at, user_agent, seal FROM registrations ORDER BY console",
               read_registration,
               &(struct visitor){.visit_registration = visit, .context = context});
}

bool store_save_forwarding(struct store *store, const struct stored_forwarding *forwarding)
{
    static const char insert[] = "INSERT OR REPLACE INTO forwardings (console, kind, number)"
                                 " VALUES (" NAME_IN("forwardings") ", ?, ?)";
    const struct sql_value values[] = {
        sql_text(forwarding->console),
        sql_text(kinds[forwarding->kind]),
        sql_text(forwarding->to.text),
    };

    return store_write(store, &(struct sql){insert, values, LENGTH_OF(values)}, NULL);
}

bool store_remove_forwarding(struct store *store, const char *console, enum forwarding_kind kind)
{
    static const char delete[] =
        "DELETE FROM forwardings WHERE console = ? COLLATE NOCASE AND kind = ?";
    const struct sql_value values[] = {sql_text(console), sql_text(kinds[kind])};

    return store_write(store, &(struct sql){delete, values, LENGTH_OF(values)}, NULL);
}

static void read_forwarding(sqlite3_stmt *row, void *context)
{
    const struct visitor *visitor = context;
    int kind = position_of(sql_column_text(row, 1), kinds, LENGTH_OF(kinds));
    struct stored_forwarding forwarding = {sql_column_text(row, 0), (enum forwarding_kind)kind};
    struct number *to = &forwarding.to;

    if (kind >= 0 && text_copy(to->text, sizeof to->text, sql_column_text(row, 2)) &&
        (!to->text[0] || number_kind(to) != NUMBER_OTHER))
        visitor->visit_forwarding(&forwarding, visitor->context);
    else
        pass_over("forwarding", forwarding.console);
}

void store_load_forwardings(struct store *store, store_forwarding_visitor *visit, void *context)
{
    store_read(store, "SELECT console, kind, number FROM forwardings ORDER BY console, kind",
               read_forwarding, &(struct visitor){.visit_forwarding = visit, .context = context});
}
