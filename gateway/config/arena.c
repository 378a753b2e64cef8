#include "config/arena.h"

#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct arena_block {
    struct arena_block *next;
    max_align_t bytes[];
};

void *arena_array(struct arena *arena, size_t count, size_t size)
{
    struct arena_block *block = NULL;

    if (count <= (SIZE_MAX - sizeof *block) / size)
        block = calloc(1, sizeof *block + count * size);
    if (!block) {
        arena->exhausted = true;
        return NULL;
    }
    block->next = arena->blocks;
    arena->blocks = block;
    return block->bytes;
}

char *arena_copy(struct arena *arena, const char *text)
{
    size_t size = strlen(text) + 1;
    char *copy = arena_array(arena, size, 1);

    return copy ? memcpy(copy, text, size) : NULL;
}

char *arena_adopt(struct arena *arena, char *text)
{
    if (!text) {
        arena->exhausted = true;
        return NULL;
    }
    char *copy = arena_copy(arena, text);

    free(text);
    return copy;
}

char *arena_vformat(struct arena *arena, const char *format, va_list arguments)
{
    char *text;

    return arena_adopt(arena, vasprintf(&text, format, arguments) < 0 ? NULL : text);
}

char *arena_format(struct arena *arena, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    char *text = arena_vformat(arena, format, arguments);
    va_end(arguments);
    return text;
}

void arena_free(struct arena *arena)
{
    while (arena->blocks) {
        struct arena_block *block = arena->blocks;

        arena->blocks = block->next;
        free(block);
    }
}
