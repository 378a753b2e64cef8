/* Reads the confirmations back, gathered into the calls that they confirm. It needs no daemon. */
#pragma once

#include "store/database.h"
#include "store/store.h"

/* Selects whole calls. Times are milliseconds since 1970. */
struct confirmed_call_filter {
    const char *group_call_reference; /* NULL for any */
    const char *number; /* of one who confirmed, or its functional number; NULL for any */
    int64_t since;
    int64_t until;
    int64_t limit; /* the latest so many */
};

/* One mobile's confirmation, and the call that it belongs to. */
struct listed_confirmation {
    int64_t call;           /* the same for all of one call */
    int64_t matching_calls; /* before the limit */
    int64_t call_started_at;
    int64_t call_ended_at;
    struct stored_confirmation first; /* of the reports that it sent */
    int64_t repeats;
};

/* What it is given is lent for the visit. */
typedef void listed_confirmation_visitor(const struct listed_confirmation *listed, void *context);

/* The oldest call first, and within a call its initiator. Returns as database_run() does. */
int confirmed_calls_visit(struct database *database, const struct confirmed_call_filter *filter,
                          listed_confirmation_visitor *visit, void *context);
