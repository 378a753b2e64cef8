#include "call/id.h"

#include <string.h>

bool id_is_well_formed(const char *id, size_t size)
{
    size_t length = strspn(id, "0123456789abcdef");

    return length == size - 1 && !id[length];
}
