#include "amendment.h"

#include <stdlib.h>
#include <string.h>

struct amendment *amendment_new(const char *call, int64_t started_at, const char *metadata)
{
    size_t size = strlen(metadata) + 1;
    struct amendment *amendment = calloc(1, sizeof *amendment + size);

    if (amendment) {
        spool_name_make(&amendment->part.entry, call, started_at);
        memcpy(amendment->metadata, metadata, size);
    }
    return amendment;
}

int amendments_make(struct amendment *list, struct spool_room *room)
{
    int last_error = 0;

    while (list) {
        struct amendment *amendment = list;
        int error = spool_part_describe(&amendment->part, room, amendment->metadata);

        if (error)
            last_error = error;
        list = amendment->next;
        free(amendment);
    }
    return last_error;
}
