#include "sip/skim.h"

#include <string.h>

struct pl skim_header(struct pl message, const char *name, const char *compact)
{
    span_take_line(&message);
    for (struct pl line = span_take_line(&message); line.l > 0; line = span_take_line(&message)) {
        const char *colon = memchr(line.p, ':', line.l);

        if (!colon)
            continue;

        struct pl found = span_trim((struct pl){line.p, (size_t)(colon - line.p)});

        if (span_is(found, name) || (compact && span_is(found, compact))) {
            pl_advance(&line, colon + 1 - line.p);
            return span_trim(line);
        }
    }
    return span_of("");
}
