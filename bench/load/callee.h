/* The consoles, at two addresses. Each rings, and answers as soon as that is acknowledged. */
#pragma once

#include <stdbool.h>

void callee_open(const char *subnet);
/* "PCMA" or "PCMU". False for any other. */
bool callee_set_codec(const char *name);
void callee_run(void);
