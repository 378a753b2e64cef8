/* Memory that is given out piece by piece and freed all at once. A failed allocation is
 * remembered, so a caller may just give up on its piece of work, and the owner checks once. */
#pragma once

#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>

struct arena_block;

/* All zeroes is an empty arena. It owns whatever the functions below return. */
struct arena {
    struct arena_block *blocks;
    bool exhausted;
};

/* These return NULL when memory has run out. The array is zeroed. */
void *arena_array(struct arena *arena, size_t count, size_t size);
char *arena_copy(struct arena *arena, const char *text);
char *arena_format(struct arena *arena, const char *format, ...)
    __attribute__((format(printf, 2, 3)));
char *arena_vformat(struct arena *arena, const char *format, va_list arguments)
    __attribute__((format(printf, 2, 0)));

/* Moves a string from malloc() into the arena. NULL stands for an allocation that failed. */
char *arena_adopt(struct arena *arena, char *text);

void arena_free(struct arena *arena);
