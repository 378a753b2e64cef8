/* The directory that holds a daemon's state, and the lock that keeps a second daemon out of it. */
#pragma once

/* Creates the directory and its parents if need be, and locks it. Returns a descriptor that holds
 * the lock until it is closed or the process ends; or -1, having logged why. */
int state_directory_lock(const char *path);
