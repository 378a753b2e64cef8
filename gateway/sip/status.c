#include "sip/status.h"

#include "base/array.h"

enum scope {
    ONE_HOP,   /* it speaks of the request that we made, and would mislead the caller */
    END_TO_END /* it speaks of the callee */
};

struct status {
    uint16_t code;
    uint8_t cause; /* RFC 3398 8.2.6.1; 0 where it gives none */
    enum scope scope;
    const char *phrase;
};

static const struct status statuses[] = {
    {100, 0, ONE_HOP, "Trying"},
    {180, 0, ONE_HOP, "Ringing"},
    {181, 0, ONE_HOP, "Call Is Being Forwarded"},
    {182, 0, ONE_HOP, "Queued"},
    {183, 0, ONE_HOP, "Session Progress"},
    {200, 0, ONE_HOP, "OK"},
    {202, 0, ONE_HOP, "Accepted"},
    {302, 0, ONE_HOP, "Moved Temporarily"},
    {400, 41, ONE_HOP, "Bad Request"},
    {401, 21, ONE_HOP, "Unauthorized"},
    {402, 21, END_TO_END, "Payment Required"},
    {403, 21, END_TO_END, "Forbidden"},
    {404, 1, END_TO_END, "Not Found"},
    {405, 63, ONE_HOP, "Method Not Allowed"},
    {406, 79, ONE_HOP, "Not Acceptable"},
    {407, 21, ONE_HOP, "Proxy Authentication Required"},
    {408, 102, END_TO_END, "Request Timeout"},
    {410, 22, END_TO_END, "Gone"},
    {413, 127, ONE_HOP, "Request Entity Too Large"},
    {414, 127, ONE_HOP, "Request-URI Too Long"},
    {415, 79, ONE_HOP, "Unsupported Media Type"},
    {416, 127, ONE_HOP, "Unsupported URI Scheme"},
    {417, 79, ONE_HOP, "Unknown Resource-Priority"},
    {420, 127, ONE_HOP, "Bad Extension"},
    {421, 127, ONE_HOP, "Extension Required"},
    {422, 0, ONE_HOP, "Session Interval Too Small"},
    {423, 127, ONE_HOP, "Interval Too Brief"},
    {469, 0, ONE_HOP, "Bad Info Package"},
    {480, 18, END_TO_END, "Temporarily Unavailable"},
    {481, 41, ONE_HOP, "Call/Transaction Does Not Exist"},
    {482, 25, END_TO_END, "Loop Detected"},
    {483, 25, END_TO_END, "Too Many Hops"},
    {484, 28, END_TO_END, "Address Incomplete"},
    {485, 1, END_TO_END, "Ambiguous"},
    {486, 17, END_TO_END, "Busy Here"},
    {487, 0, ONE_HOP, "Request Terminated"},
    {488, 0, END_TO_END, "Not Acceptable Here"},
    {489, 0, ONE_HOP, "Bad Event"},
    {491, 0, ONE_HOP, "Request Pending"},
    {500, 41, END_TO_END, "Server Internal Error"},
    {501, 79, END_TO_END, "Not Implemented"},
    {502, 38, END_TO_END, "Bad Gateway"},
    {503, 41, ONE_HOP, "Service Unavailable"},
    {504, 102, END_TO_END, "Server Time-out"},
    {505, 127, ONE_HOP, "Version Not Supported"},
    {513, 127, ONE_HOP, "Message Too Large"},
    {600, 17, END_TO_END, "Busy Everywhere"},
    {603, 21, END_TO_END, "Decline"},
    {604, 1, END_TO_END, "Does Not Exist Anywhere"},
    {606, 0, END_TO_END, "Not Acceptable"},
};

/* RFC 3398 7.2.4.1. It leaves out 16 and 25, and would make 500 of the three MLPP causes. */
static const uint16_t status_of_cause[CAUSE_MAX + 1] = {
    [1] = 404,  [2] = 404,  [3] = 404,  [8] = 486,  [9] = 486,  [16] = 480,  [17] = 486,
    [18] = 408, [19] = 480, [20] = 480, [21] = 403, [22] = 410, [23] = 410,  [25] = 482,
    [26] = 404, [27] = 502, [28] = 484, [29] = 501, [31] = 480, [34] = 503,  [38] = 503,
    [41] = 503, [42] = 503, [46] = 486, [47] = 503, [55] = 403, [57] = 403,  [58] = 503,
    [65] = 488, [70] = 488, [79] = 501, [87] = 403, [88] = 503, [102] = 504,
};

static const struct status *find(unsigned code)
{
    for (size_t i = 0; i < LENGTH_OF(statuses); i++) {
        if (statuses[i].code == code)
            return &statuses[i];
    }
    return NULL;
}

const char *status_phrase(unsigned status)
{
    const struct status *known = find(status);

    return known ? known->phrase : "Failure";
}

unsigned cause_of_status(unsigned status)
{
    const struct status *known = find(status);

    return known && known->cause ? known->cause : CAUSE_NORMAL_UNSPECIFIED;
}

unsigned status_of_release(const struct release *release)
{
    const struct status *received = find(release->detail.status);
    unsigned mapped = status_of_cause[release->cause] ? status_of_cause[release->cause] : 500;

    if (release->kind == RELEASE_SUPERSEDED)
        return 487;
    if (release->kind == RELEASE_OUT_OF_SERVICE)
        return 503;
    /* RFC 3261 8.1.3.2. */
    if (!received)
        received = find(release->detail.status / 100U * 100);
    if (received && received->scope == END_TO_END)
        return received->code;
    /* A 503 makes the caller take the whole trunk out of service, so only an operator may ask for
     * one. */
    return mapped == 503 && release->kind != RELEASE_BY_ROUTE ? 480 : mapped;
}
