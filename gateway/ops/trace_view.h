/* The messages of one call, as the operator gets them. */
#pragma once

#include <jansson.h>

#include "base/text.h"

/* A new reference. NULL without memory, or after saying in `error` why there is no such trace. */
json_t *view_trace(const char *id_prefix, struct text *error);
