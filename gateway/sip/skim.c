#include "sip/skim.h"

#include <string.h>

void skim_headers(struct pl message, struct skimmed *wanted, size_t count)
{
    size_t missing = count;

    for (size_t i = 0; i < count; i++)
        wanted[i].value = pl_null;
    span_take_line(&message);
    for (struct pl line = span_take_line(&message); line.l > 0 && missing > 0;
         line = span_take_line(&message)) {
        const char *colon = memchr(line.p, ':', line.l);

        if (!colon)
            continue;

        struct pl name = span_trim((struct pl){line.p, (size_t)(colon - line.p)});

        pl_advance(&line, colon + 1 - line.p);
        for (struct skimmed *each = wanted; each < wanted + count; each++) {
            if (!each->value.p &&
                (span_is(name, each->name) || (each->compact && span_is(name, each->compact)))) {
                each->value = span_trim(line);
                missing--;
            }
        }
    }
}

struct pl skim_header(struct pl message, const char *name, const char *compact)
{
    struct skimmed wanted = {name, compact};

    skim_headers(message, &wanted, 1);
    return wanted.value.p ? wanted.value : span_of("");
}
