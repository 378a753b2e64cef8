/* A [recorder]: the other side of the interface of TS 103 389 clause 8. */
#include "sip/body.h"
#include "sip/profile.h"

const struct sip_profile recorder_profile = {
    /* Table 8.1. */
    .methods = METHOD_BIT(METHOD_INVITE) | METHOD_BIT(METHOD_ACK) | METHOD_BIT(METHOD_CANCEL) |
               METHOD_BIT(METHOD_BYE) | METHOD_BIT(METHOD_OPTIONS) | METHOD_BIT(METHOD_UPDATE),
    .required_in_invite = "siprec", /* tables 8.2 and 8.4 */
    .required_elsewhere = "siprec",
    .own_option_tag = "siprec",
    .own_body_type = TYPE_METADATA,
    .eirene_uri_parameter = ";user=gsmr", /* 8.3.5 */

    .makes_no_calls = true, /* 8.2.1 */
    .always_times_sessions = true,
    .presumes_update = true, /* table 8.1 */
};
