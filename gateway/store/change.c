#include "store/change.h"

#include <stdlib.h>
#include <string.h>

struct store_change *change_new(const struct sql *sql)
{
    size_t size = sizeof(struct store_change) + sql->value_count * sizeof *sql->values;

    for (size_t i = 0; i < sql->value_count; i++)
        size += sql->values[i].length;

    struct store_change *change = calloc(1, size);

    if (!change)
        return NULL;

    char *bytes = (char *)&change->values[sql->value_count];

    change->sql = (struct sql){sql->text, change->values, sql->value_count};
    for (size_t i = 0; i < sql->value_count; i++) {
        const struct sql_value *value = &sql->values[i];

        change->values[i] = *value;
        if (value->bytes) {
            change->values[i].bytes = memcpy(bytes, value->bytes, value->length);
            bytes += value->length;
        }
    }
    return change;
}

void changes_move(struct change_list *to, struct change_list *from)
{
    if (!from->first)
        return;
    if (to->last)
        to->last->next = from->first;
    else
        to->first = from->first;
    to->last = from->last;
    to->count += from->count;
    *from = (struct change_list){0};
}

void changes_add(struct change_list *list, struct store_change *change)
{
    change->next = NULL;
    changes_move(list, &(struct change_list){change, change, 1});
}

void changes_top_up(struct change_list *to, struct change_list *from, size_t count)
{
    while (from->first && to->count < count) {
        struct store_change *change = from->first;

        *from =
            (struct change_list){change->next, change->next ? from->last : NULL, from->count - 1};
        changes_add(to, change);
    }
}

static bool is_own_fault(const struct database *database, int result)
{
    bool transaction_goes_on = !sqlite3_get_autocommit(database->connection);

    return transaction_goes_on && (result == SQLITE_ERROR || result == SQLITE_CONSTRAINT);
}

int changes_commit(const struct change_list *changes, struct database *database)
{
    int result = database_execute(database, "BEGIN IMMEDIATE");

    for (struct store_change *change = changes->first; change && result == SQLITE_OK;
         change = change->next) {
        result = database_run(database, &change->sql, NULL, NULL);
        change->failed = is_own_fault(database, result);
        if (change->failed)
            result = SQLITE_OK;
    }
    return result == SQLITE_OK ? database_execute(database, "COMMIT") : result;
}
