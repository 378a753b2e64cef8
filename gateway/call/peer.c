#include "call/peer.h"

void peer_init(struct peer *peer, const struct peer_ops *ops, const struct peer_traits *traits,
               const struct peer_config *config)
{
    *peer = (struct peer){
        .ops = ops,
        .traits = traits,
        .config = config,
        .lines.capacity = config->max_calls,
        .waiting.capacity = 1,
    };
    if (config->console)
        peer->forwarding = config->console->forwarding;
}

void peer_reconfigure(struct peer *peer, const struct peer_config *config)
{
    if (config->max_calls != peer->config->max_calls)
        peer->lines.capacity = MAX(config->max_calls, peer->lines.used);
    peer->config = config;
    for (size_t kind = 0; config->console && kind < FORWARDING_KINDS; kind++) {
        if (!peer->forwarding_is_operators[kind])
            peer->forwarding.to[kind] = config->console->forwarding.to[kind];
    }
}

bool peer_needs_ports(const struct peer *peer)
{
    return !peer->traits->has_no_media && !peer->ops->open_media;
}

bool peer_is_told_of_hold(const struct peer *peer)
{
    return !peer->traits->knows_no_hold && !peer->config->trunk.hides_hold;
}

bool peer_takes_number(const struct peer *peer, const struct number *number)
{
    if (peer->traits->takes_numbers_only)
        return number_kind(number) != NUMBER_OTHER;
    return number->text[0] != '\0';
}

struct number peer_withheld_number(const struct peer *peer, const struct number *number)
{
    if (peer->traits->is_trusted_with_withheld)
        return *number;
    return peer->traits->takes_numbers_only ? peer->config->fallback_number
                                            : (struct number){ANONYMOUS_USER};
}

bool peer_may_appear_as(const struct peer *peer, const struct number *number)
{
    const struct console_config *console = peer->config->console;

    for (size_t i = 0; console && i < console->number_count; i++) {
        if (number_equal(number, &console->numbers[i]))
            return true;
    }
    return !console;
}

bool peer_may_have_role(const struct peer *peer, const struct number *functional_number)
{
    struct number national = *functional_number;

    number_rewrite(&national, &(struct number_rewrite){.strip = INTERNATIONAL_CODE_DIGITS});
    return peer_may_appear_as(peer, functional_number) || peer_may_appear_as(peer, &national);
}
