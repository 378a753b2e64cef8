/* The keys that [peer], [consoles] and [console] have in common, and the defaults that a profile
 * brings. The settings of each of those sections start with a struct peer_config. */
#pragma once

#include "config/parse.h"

#define PEER(name, field, parser) KEY(struct peer_config, name, field, parser)
#define PEER_ADDRESS                                                                               \
    PEER("address", addresses, parse_peer_address),                                                \
        KEY_ARRAY(struct peer_config, addresses, address_count)

extern const struct key_table peer_keys;

/* Once the profile is set: completes these keys, and checks them against each other. */
void peer_keys_finish(struct loader *loader, const struct section *section);
