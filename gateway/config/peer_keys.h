/* The keys that [peer], [consoles] and [console] have in common, and the defaults that a profile
 * brings. The settings of each of those sections start with a struct peer_config. */
#pragma once

#include "config/parse.h"

#define PEER(name, field, parser) KEY(struct peer_config, name, field, parser)
#define PEER_ADDRESS                                                                               \
    PEER("address", addresses, parse_peer_address),                                                \
        KEY_ARRAY(struct peer_config, addresses, address_count)
#define PEER_T1                                                                                    \
    PEER("t1", t1_ms, parse_duration), .preset = "500ms", .minimum = 10, .maximum = 10 * SECOND_MS
#define PEER_FAILOVER_AFTER                                                                        \
    PEER("failover_after", failover_after_ms, parse_duration), .preset = "2s", .minimum = 10
#define PEER_SESSION_EXPIRES                                                                       \
    PEER("session_expires", session_expires_ms, parse_whole_seconds), .minimum = SECOND_MS,        \
                                                                      .maximum = DAY_MS
#define PEER_MIN_SE                                                                                \
    PEER("min_se", min_se_ms, parse_whole_seconds), .minimum = SECOND_MS, .maximum = DAY_MS

extern const struct key_table peer_keys;

/* Once the profile is set: completes these keys, and checks them against each other. */
void peer_keys_finish(struct loader *loader, const struct section *section);
/* The part of that which a [recorder] shares: its name, addresses and session timer. */
void peer_keys_finish_basics(struct loader *loader, const struct section *section);
/* The part that an E1 link shares. */
void peer_keys_check_sequences(struct loader *loader, const struct section *section);
