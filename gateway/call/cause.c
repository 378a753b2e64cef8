#include "call/cause.h"

static const char *const names[CAUSE_MAX + 1] = {
    [1] = "Unallocated number",
    [3] = "No route to destination",
    [8] = "Preemption", /* 8 and 46 as TS 103 389 6.4.5.2 spells them */
    [9] = "Preemption, circuit reserved for reuse",
    [16] = "Normal call clearing",
    [17] = "User busy",
    [18] = "No user responding",
    [19] = "No answer from user",
    [20] = "Subscriber absent",
    [21] = "Call rejected",
    [22] = "Number changed",
    [25] = "Exchange routing error",
    [26] = "Non-selected user clearing",
    [27] = "Destination out of order",
    [28] = "Invalid number format",
    [31] = "Normal, unspecified",
    [34] = "No circuit available",
    [38] = "Network out of order",
    [41] = "Temporary failure",
    [42] = "Switching equipment congestion",
    [46] = "Precedence Call Blocked",
    [47] = "Resource unavailable",
    [63] = "Service or option not available",
    [65] = "Bearer capability not implemented",
    [79] = "Service or option not implemented",
    [102] = "Recovery on timer expiry",
    [127] = "Interworking, unspecified",
};

const char *cause_name(unsigned cause)
{
    return cause <= CAUSE_MAX ? names[cause] : NULL;
}
