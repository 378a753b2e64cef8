/* What a mix keeps of one speaker, and the memory for it. When the heap has none, a reserve that
 * all threads share still gives one emergency call its voices. */
#pragma once

#include "jitter_buffer.h"

enum {
    RESERVED_VOICES = 33
};

struct voice {
    struct jitter_buffer buffer;
    int16_t block[JITTER_BLOCK];
    bool sounds; /* `block` is in the present sum */
};

/* These return an empty voice, or NULL. The second allocates nothing and takes no lock. */
struct voice *voice_open(void);
struct voice *voice_from_reserve(void);
/* NULL is allowed. */
void voice_close(struct voice *voice);
