/* Reads the files that [tls] names as the daemon will, so that a fault in one is reported at its
 * line. It is a step of its own because railgatectl's user may not be allowed to read the key. */
#pragma once

#include "config/schema.h"

void tls_files_check(struct loader *loader);
