/* The MIB's readable objects, from the counters and the latest snapshot. For the subagent's thread.
 */
#pragma once

#include <stdbool.h>

/* False without memory. */
bool objects_register(void);
