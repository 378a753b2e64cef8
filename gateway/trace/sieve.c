#include "trace/sieve.h"

#include <stdbool.h>
#include <sys/param.h>

enum {
    LOOK_BACK = 2,
    SPREAD = 17, /* with which no common header or parameter passes for one of the trace's words */
};

static scan_block ending_of(scan_block last_but_one, scan_block last)
{
    return scan_lower_case(last_but_one) * SPREAD + scan_lower_case(last);
}

void sieve_add(struct sieve *sieve, const char *word)
{
    const uint8_t *end = (const uint8_t *)word + strlen(word);
    const scan_block zeros = {0};

    sieve->endings[sieve->word_count++] = ending_of(zeros + end[-2], zeros + end[-1]);
}

/* Its distance from `at`, or SCAN_BLOCK. */
static inline size_t first_stop(const struct sieve *sieve, const char *at)
{
    scan_block here = scan_block_at(at);
    scan_block before = scan_block_at(at - 1);
    scan_block ending = ending_of(scan_block_at(at - 2), before);
    scan_block may_end_word = before <= ' ';

#pragma GCC unroll 16
    for (size_t i = 0; i < SIEVE_MOST_WORDS; i++)
        may_end_word |= ending == sieve->endings[i];
    return scan_first_mark((here == '@') | (((here == ':') | (here == '=')) & may_end_word));
}

static size_t first_stop_at_edge(const struct sieve *sieve, const char *start, const char *at,
                                 const char *end)
{
    char padded[LOOK_BACK + SCAN_BLOCK] = {0};
    size_t behind = (size_t)MIN(at - start, LOOK_BACK);

    memcpy(padded + LOOK_BACK - behind, at - behind, behind + (size_t)MIN(end - at, SCAN_BLOCK));
    return first_stop(sieve, padded + LOOK_BACK);
}

char *sieve_next(const struct sieve *sieve, const char *start, char *at, char *end)
{
    for (;; at += SCAN_BLOCK) {
        bool is_at_edge = at - start < LOOK_BACK || end - at < SCAN_BLOCK;
        size_t distance =
            is_at_edge ? first_stop_at_edge(sieve, start, at, end) : first_stop(sieve, at);

        if (distance < SCAN_BLOCK)
            return at + distance;
        if (end - at <= SCAN_BLOCK)
            return end;
    }
}
