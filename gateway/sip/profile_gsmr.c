/* `profile = gsmr`: the other side of the interface of ETSI TS 103 389. */
#include "sip/body.h"
#include "sip/profile.h"

const struct sip_profile gsmr_profile = {
    .traits =
        {
            .takes_numbers_only = true, /* 6.3.6.2 */
            .makes_own_tones = true,    /* 6.4.3 and 6.4.4 */
            .supervises_media = true,   /* 7.3.1 */
        },

    /* Table 6.1. */
    .methods = METHOD_BIT(METHOD_INVITE) | METHOD_BIT(METHOD_ACK) | METHOD_BIT(METHOD_CANCEL) |
               METHOD_BIT(METHOD_BYE) | METHOD_BIT(METHOD_OPTIONS) | METHOD_BIT(METHOD_PRACK) |
               METHOD_BIT(METHOD_UPDATE) | METHOD_BIT(METHOD_INFO),
    .required_in_invite = "100rel, resource-priority", /* 6.4.1 */
    /* Table 6.2 wants a Require there, and this is the one tag of table 6.9 that may stand in it.
     */
    .required_elsewhere = "timer",
    .own_option_tag = "replaces", /* 6.4.12.3 */
    .own_body_type = TYPE_TEXT,
    .eirene_uri_parameter = ";user=gsmr", /* 6.3.6.4 */

    .allows_late_offer = false,          /* 6.4.1 */
    .allows_early_renegotiation = false, /* 6.4.4 */
    .always_offers_dtmf = true,          /* 7.4.1 */
    .allows_inband_dtmf = false,         /* 7.4.1 */
    .always_times_sessions = true,       /* 6.4.9 */
    .presumes_update = true,             /* table 6.1 */
    .changes_proxy_in_dialog = true,     /* 6.4.1 */
};
