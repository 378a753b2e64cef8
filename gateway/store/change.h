/* A change on its way to the disk: one statement, with its own copy of the values. */
#pragma once

#include "store/database.h"

struct store_change {
    struct store_change *next;
    struct store_receipt *receipt; /* borrowed, and the signalling thread's alone; may be NULL */
    bool is_record;
    bool failed;
    struct sql sql;
    struct sql_value values[]; /* followed by their bytes */
};

/* Oldest first. All zeroes is an empty list. */
struct change_list {
    struct store_change *first;
    struct store_change *last;
    size_t count;
};

/* `sql->text` must outlive it. The caller frees it with free(). NULL without memory. */
struct store_change *change_new(const struct sql *sql);

void changes_add(struct change_list *list, struct store_change *change);
/* Moves the oldest, until `to` has `count` or `from` has none. */
void changes_top_up(struct change_list *to, struct change_list *from, size_t count);
/* Leaves `from` empty. */
void changes_move(struct change_list *to, struct change_list *from);

/* Makes them in one transaction, and returns its result. One that the database refuses for its own
 * sake is marked as failed, and costs the others nothing. */
int changes_commit(const struct change_list *changes, struct database *database);
