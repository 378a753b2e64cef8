/* `profile = satellite`: the SIP server of ETSI TS 102 744-4-1, to which we are the Mobile PBX. */
#include "sip/body.h"
#include "sip/peer.h"

static bool is_subscribed(const struct satellite_config *satellite, const struct number *number)
{
    for (size_t i = 0; i < satellite->msisdn_count; i++) {
        if (number_equal(number, &satellite->msisdns[i]))
            return true;
    }
    return false;
}

/* 5.3.4.2: the caller's MSISDN, which may be another number of its console; or else the IMSI. */
static struct number calling_number(const struct sip_peer *peer, const struct number *caller)
{
    const struct satellite_config *satellite = &peer->base.config->satellite;
    const struct peer_config *desk = config_look_up(peer->stack->board->config, caller).console;

    if (is_subscribed(satellite, caller))
        return *caller;
    for (size_t i = 0; desk && i < desk->console->number_count; i++) {
        if (is_subscribed(satellite, &desk->console->numbers[i]))
            return desk->console->numbers[i];
    }
    return satellite->imsi;
}

const struct sip_profile satellite_profile = {
    .traits =
        {
            .takes_numbers_only = true,
            .knows_no_hold = true, /* 5.3.4.4 */
            .is_public = true,
        },

    .methods = METHOD_BIT(METHOD_INVITE) | METHOD_BIT(METHOD_ACK) | METHOD_BIT(METHOD_CANCEL) |
               METHOD_BIT(METHOD_BYE) | METHOD_BIT(METHOD_OPTIONS) | METHOD_BIT(METHOD_PRACK) |
               METHOD_BIT(METHOD_UPDATE),
    .own_option_tag = "replaces",
    .own_body_type = TYPE_TEXT,
    .eirene_uri_parameter = "",
    .barred_headers = (const char *const[]){"Resource-Priority", "User-to-User", "Recv-Info",
                                            "History-Info", NULL},
    .calling_number = calling_number,
    .codecs = MEDIA_CODEC_BIT(MEDIA_G729), /* 5.3.3.1; the bearer has no room for G.711 */

    .needs_registration = true,  /* 5.3.2.1 */
    .bare_uris = true,           /* table 5.2 */
    .called_number_in_to = true, /* 5.3.2.4 */
    .allows_early_renegotiation = true,
};
