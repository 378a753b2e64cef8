/* TS 103 389 table 6.2: which headers a message must have, and which it must not. */
#include <string.h>

#include "base/array.h"
#include "conformance.h"

static const char *const methods[] = {"ACK",     "BYE",   "CANCEL", "INVITE",
                                      "OPTIONS", "PRACK", "UPDATE", "INFO"};

/* A header's first row that applies counts; with none it is barred. */
static const struct row {
    const char *name;
    const char *where; /* "R" for a request, or statuses in which a dot is any digit */
    const char *usage; /* for each method: m must be there, - must not, o may */
} rows[] = {
    {"Accept", "R", "-o-omooo"},
    {"Accept", "2..", "---om-o-"},
    {"Accept", "415", "-o-ooooo"},
    {"Accept-Encoding", "R|415", "-o-ooooo"},
    {"Accept-Encoding", "2..", "---om-oo"},
    {"Alert-Info", "180", "---o----"},
    {"Allow", "2..", "-o-mmoo-"},
    {"Allow", "405", "-m-mmmmm"},
    {"Allow", "R|...", "-o-ooooo"},
    {"Call-Info", "R|...", "---oo-oo"},
    {"Contact", "R", "o--mo-m-"},
    {"Contact", "1..", "---o--o-"},
    {"Contact", "2..", "---mo-m-"},
    {"Contact", "3..|485", "-o-oooo-"},
    {"Content-Type", "R|...", "oo-ooooo"},
    {"History-Info", "R|...", "---o----"},
    {"Info-Package", "R", "-------m"},
    {"Max-Forwards", "R", "mmmmmmmo"},
    {"Min-SE", "R", "---o--o-"},
    {"Min-SE", "422", "---m--m-"},
    {"P-Asserted-Identity", "R|...", "-o-oooo-"},
    {"P-Early-Media", "R", "---o-oo-"},
    {"P-Early-Media", "18.", "---o----"},
    {"P-Early-Media", "2..", "-----oo-"},
    {"Proxy-Require", "R", "-o-ooooo"},
    {"RAck", "R", "-----m--"},
    {"Reason", "R", "-oo-----"},
    {"Reason", "...", "---o----"},
    {"Record-Route", "R", "oooooooo"},
    {"Record-Route", "2..|18.", "-ooooooo"},
    {"Recv-Info", "469", "-------m"},
    {"Recv-Info", "R|...", "---o-oo-"},
    {"Replaces", "R", "---o----"},
    {"Require", "R", "---mm-mo"},
    {"Require", "...", "---oo-oo"},
    {"Resource-Priority", "R", "---m----"},
    {"Retry-After", "404|413|480|486|500|503|600|603", "-ooooooo"},
    {"Route", "R", "oooooooo"},
    {"RSeq", "1..", "---o----"},
    {"Server", "...", "-ooooooo"},
    {"Session-Expires", "R|2..", "---o--o-"},
    {"Supported", "R", "-oomoooo"},
    {"Supported", "2..", "-oommooo"},
    {"Unsupported", "420", "-m-mmmmo"},
    {"User-to-User", "R", "-o-o---o"},
    {"User-to-User", "...", "---o---o"},
    {"Warning", "...", "-ooooooo"},
    {"Accept-Language", "R|...", "--------"},
    {"Accept-Resource-Priority", "R|...", "--------"},
    {"Authentication-Info", "R|...", "--------"},
    {"Authorization", "R|...", "--------"},
    {"Content-Language", "R|...", "--------"},
    {"Error-Info", "R|...", "--------"},
    {"Expires", "R|...", "--------"},
    {"Min-Expires", "R|...", "--------"},
    {"Organization", "R|...", "--------"},
    {"P-Preferred-Identity", "R|...", "--------"},
    {"Priority", "R|...", "--------"},
    {"Proxy-Authenticate", "R|...", "--------"},
    {"Proxy-Authorization", "R|...", "--------"},
    {"Reply-To", "R|...", "--------"},
    {"Subject", "R|...", "--------"},
    {"WWW-Authenticate", "R|...", "--------"},
};

static bool applies(const struct row *row, unsigned status)
{
    const char digits[] = {(char)('0' + status / 100), (char)('0' + status / 10 % 10),
                           (char)('0' + status % 10)};

    if (status == 0)
        return row->where[0] == 'R';
    for (const char *where = row->where; where; where = strchr(where, '|')) {
        size_t matched = 0;

        where += *where == '|';
        while (matched < 3 && (where[matched] == '.' || where[matched] == digits[matched]))
            matched++;
        if (matched == 3)
            return true;
    }
    return false;
}

const char *conformance_table_fault(const struct wire *message)
{
    size_t column = 0;

    while (column < LENGTH_OF(methods) && !wire_is(message, methods[column]))
        column++;
    if (column == LENGTH_OF(methods))
        return "table 6.1: the method is not allowed";
    for (size_t i = 0; i < LENGTH_OF(rows);) {
        const char *name = rows[i].name;
        const char *usage = NULL;

        for (; i < LENGTH_OF(rows) && same(rows[i].name, name); i++) {
            if (!usage && applies(&rows[i], message->status))
                usage = &rows[i].usage[column];
        }
        if (usage && *usage == 'm' && !wire_has(message, name))
            return printed("table 6.2: %s is missing", name);
        if ((!usage || *usage == '-') && wire_has(message, name))
            return printed("table 6.2: %s is not allowed", name);
    }
    return NULL;
}
