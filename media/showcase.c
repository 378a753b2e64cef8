#include "showcase.h"

union words {
    struct exhibit exhibit;
    uint32_t each[EXHIBIT_WORDS];
};

void showcase_put(struct showcase *showcase, const struct exhibit *exhibit)
{
    unsigned turn = atomic_load(&showcase->turn) + 1;
    union words words = {*exhibit};

    for (size_t i = 0; i < EXHIBIT_WORDS; i++)
        atomic_store_explicit(&showcase->shelves[turn % 2][i], words.each[i], memory_order_release);
    atomic_store(&showcase->turn, turn);
}

struct exhibit showcase_look(const struct showcase *showcase)
{
    union words words;
    unsigned turn;

    do {
        turn = atomic_load(&showcase->turn);
        for (size_t i = 0; i < EXHIBIT_WORDS; i++)
            words.each[i] = atomic_load(&showcase->shelves[turn % 2][i]);
    } while (turn != atomic_load(&showcase->turn));
    return words.exhibit;
}
