/* The numbers of all consoles and groups, sorted. config_look_up() searches them. */
#pragma once

#include "config/schema.h"

/* Sets the configuration's directory, and reports each number that has two owners. */
void directory_build(struct loader *loader);
