/* With hundreds of calls, a task has left the processor's cache by its next packet. These ask for
 * the parts that plain relaying uses. They change nothing but its speed. */
#pragma once

#include "task.h"

void prefetch_task(const struct task *task);
/* Later, since it reads the task to find the listener. */
void prefetch_listener(const struct task *task);
