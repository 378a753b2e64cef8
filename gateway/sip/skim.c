#include "sip/skim.h"

#include <ctype.h>
#include <string.h>

static bool may_begin_with(struct pl line, const char *name, const char *compact)
{
    int first = tolower((unsigned char)line.p[0]);

    return isspace(first) || first == tolower(name[0]) || (compact && first == tolower(compact[0]));
}

struct pl skim_header(struct pl message, const char *name, const char *compact)
{
    span_take_line(&message);
    for (struct pl line = span_take_line(&message); line.l > 0; line = span_take_line(&message)) {
        const char *colon =
            may_begin_with(line, name, compact) ? memchr(line.p, ':', line.l) : NULL;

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
