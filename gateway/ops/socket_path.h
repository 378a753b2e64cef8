/* Names a Unix socket by a path of any length, though sun_path holds only 107 characters. */
#pragma once

/* Like bind() and connect(), but they return 0 or an errno value. */
int socket_path_bind(int descriptor, const char *path);
int socket_path_connect(int descriptor, const char *path);
