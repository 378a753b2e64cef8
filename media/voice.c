#include "voice.h"

#include "counters.h"

#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

static struct voice reserve[RESERVED_VOICES];
static atomic_bool taken[RESERVED_VOICES];

struct voice *voice_from_reserve(void)
{
    for (size_t i = 0; i < RESERVED_VOICES; i++) {
        if (!atomic_exchange(&taken[i], true))
            return memset(&reserve[i], 0, sizeof *reserve);
    }
    return NULL;
}

struct voice *voice_open(void)
{
    struct voice *voice = calloc(1, sizeof *voice);

    if (voice)
        return voice;
    count(COUNT_INTERNAL_ERRORS);
    return voice_from_reserve();
}

void voice_close(struct voice *voice)
{
    for (size_t i = 0; i < RESERVED_VOICES; i++) {
        if (voice == &reserve[i]) {
            atomic_store(&taken[i], false);
            return;
        }
    }
    free(voice);
}
