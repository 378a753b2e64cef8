#include "ctl/database.h"

#include <libgen.h>
#include <stdlib.h>

#include "config/config.h"
#include "ops/usage.h"

/* By way of the control socket, which is found even while the file has errors. */
bool find_database(const struct invocation *invocation, struct database *database)
{
    char *socket_path = config_find_control_socket(invocation->config_path, stderr);
    bool found = socket_path && database_init(database, dirname(socket_path));

    if (socket_path && !found)
        complain("the path of state_dir is too long");
    free(socket_path);
    return found;
}

int cannot_read(const struct database *database)
{
    complain("cannot read %s: %s", database->path, database->fault);
    return EXIT_FAILURE;
}
