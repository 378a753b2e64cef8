/* The operator's `restart`, up to the point of no return: the new program checks the file, on a
 * thread of its own. There is one restarter in a process. */
#pragma once

struct config;

typedef void restarter_handler(void *owner);

/* Adds the commands, and refuses a file that keeps the journal elsewhere than `running` does.
 * `on_passed` runs from the loop. */
void restarter_start(const struct config *running, const char *config_path,
                     restarter_handler *on_passed, void *owner);
/* Ends any restart that is under way, and refuses new ones. Allowed when it has not started. */
void restarter_stop(void);
