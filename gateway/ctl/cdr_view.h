/* Call records as the operator sees them. */
#pragma once

#include <jansson.h>

#include "call/record.h"

/* A flat object, so that it is a line of CSV too. A new reference, or NULL without memory. */
json_t *view_record(const struct call_record *record);

/* Both take an array of those, and are false if memory ran out. */
bool show_records(json_t *records);
bool show_records_in_full(json_t *records);
