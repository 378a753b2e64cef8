/* `profile = sip`: ordinary equipment. We use what it offers, and require nothing. */
#include "sip/body.h"
#include "sip/profile.h"

const struct sip_profile plain_profile = {
    .methods = METHOD_BIT(METHOD_INVITE) | METHOD_BIT(METHOD_ACK) | METHOD_BIT(METHOD_CANCEL) |
               METHOD_BIT(METHOD_BYE) | METHOD_BIT(METHOD_OPTIONS) | METHOD_BIT(METHOD_PRACK) |
               METHOD_BIT(METHOD_UPDATE) | METHOD_BIT(METHOD_INFO) | METHOD_BIT(METHOD_REFER),
    .own_option_tag = "replaces",
    .own_body_type = TYPE_TEXT,
    .eirene_uri_parameter = "",

    .shares_host_with_consoles = true,
    .allows_late_offer = true,
    .allows_early_renegotiation = true,
    .allows_inband_dtmf = true,
};
