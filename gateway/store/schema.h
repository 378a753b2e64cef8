/* The database's tables, as the steps that lead to them from an empty file. PRAGMA user_version
 * holds how many of the steps a database has taken. */
#pragma once

/* The version that this release writes. */
int schema_version(void);

/* The statements that bring a database from `version` to the next. */
const char *schema_migration(int version);
