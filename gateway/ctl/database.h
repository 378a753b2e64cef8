/* For the commands that read the database themselves. */
#pragma once

#include "ctl/command.h"
#include "store/database.h"

/* Makes a closed one. False after a complaint. */
bool find_database(const struct invocation *invocation, struct database *database);

/* Complains, and returns EXIT_FAILURE. */
int cannot_read(const struct database *database);
