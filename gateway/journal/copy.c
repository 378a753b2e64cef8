#include "journal/copy.h"

#include <stdlib.h>
#include <string.h>

struct sheet *sheet_new(const char *kind, const char *id, const char *text, size_t length)
{
    struct sheet *sheet = malloc(sizeof *sheet + strlen(kind) + strlen(id) + length + 3);

    if (!sheet)
        return NULL;

    char *own_id = stpcpy(sheet->bytes, kind) + 1;
    char *own_text = stpcpy(own_id, id) + 1;

    if (length > 0)
        memcpy(own_text, text, length);
    own_text[length] = '\0';
    atomic_init(&sheet->references, 1);
    sheet->kind = sheet->bytes;
    sheet->id = own_id;
    sheet->text = own_text;
    sheet->length = length;
    return sheet;
}

struct sheet *sheet_hold(struct sheet *sheet)
{
    atomic_fetch_add(&sheet->references, 1);
    return sheet;
}

void sheet_release(struct sheet *sheet)
{
    if (sheet && atomic_fetch_sub(&sheet->references, 1) == 1)
        free(sheet);
}

bool batch_add(struct batch *batch, struct sheet *sheet, bool is_removal)
{
    if (batch->count == batch->capacity) {
        size_t capacity = 2 * batch->capacity + 16;
        struct batch_item *items = reallocarray(batch->items, capacity, sizeof *items);

        if (!items)
            return false;
        batch->items = items;
        batch->capacity = capacity;
    }
    batch->items[batch->count++] = (struct batch_item){sheet_hold(sheet), is_removal};
    return true;
}

bool batch_add_page(struct batch *batch, const char *kind, const char *id, const char *text,
                    size_t length)
{
    struct sheet *sheet = sheet_new(kind, id, text, length);
    bool is_added = sheet && batch_add(batch, sheet, false);

    sheet_release(sheet);
    return is_added;
}

void batch_clear(struct batch *batch)
{
    for (size_t i = 0; i < batch->count; i++)
        sheet_release(batch->items[i].sheet);
    free(batch->items);
    *batch = (struct batch){0};
}
