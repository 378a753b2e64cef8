#include "trace/sieve.h"

#include <ctype.h>
#include <string.h>

enum stop {
    AT_SIGN = 1,
    COLON = 2,
    EQUALS = 4,
};

/* Letters are 1 to 26, and the rest is 0. */
enum {
    BLANK_CODE = 27,
    CODES = 1 << SIEVE_BITS,
};

static unsigned shift_in(const struct sieve *sieve, unsigned ending, char character)
{
    return ending % CODES * CODES + sieve->codes[(uint8_t)character];
}

void sieve_start(struct sieve *sieve)
{
    *sieve = (struct sieve){.stop_of = {['@'] = AT_SIGN, [':'] = COLON, ['='] = EQUALS}};
    for (int character = 0; character <= INT8_MAX; character++) {
        if (isalpha(character))
            sieve->codes[character] = (uint8_t)(tolower(character) - 'a' + 1);
        else if (isspace(character))
            sieve->codes[character] = BLANK_CODE;
    }
    for (size_t ending = 0; ending < sizeof sieve->stops_after; ending++)
        sieve->stops_after[ending] = AT_SIGN | (ending % CODES == BLANK_CODE ? COLON | EQUALS : 0);
}

void sieve_add(struct sieve *sieve, const char *word, char separator)
{
    const char *end = word + strlen(word);

    sieve->stops_after[shift_in(sieve, shift_in(sieve, 0, end[-2]), end[-1])] |=
        sieve->stop_of[(uint8_t)separator];
}

/* It is quick because its one test is seldom true, and so seldom mispredicted. */
char *sieve_next(const struct sieve *sieve, const char *start, char *at, const char *end)
{
    unsigned ending = 0;

    for (const char *before = at - start > 2 ? at - 2 : start; before < at; before++)
        ending = shift_in(sieve, ending, *before);
    while (at < end && !(sieve->stops_after[ending] & sieve->stop_of[(uint8_t)*at]))
        ending = shift_in(sieve, ending, *at++);
    return at;
}
