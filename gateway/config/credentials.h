/* Who a registering console says it is, and the digests that prove it. */
#pragma once

#include "config/parse.h"

value_parser parse_username;      /* char * */
value_parser parse_realm;         /* char * */
value_parser parse_password;      /* const char *, which lasts only as long as the load */
value_parser parse_digest_md5;    /* char * */
value_parser parse_digest_sha256; /* char * */

/* Gives the console its default username, and the digests of `password` unless that is NULL. */
void credentials_finish(struct loader *loader, const struct section *section,
                        struct console_config *console, const char *password);

/* Checks that no two of the finished consoles register under one username. */
void credentials_check_all(struct loader *loader);
