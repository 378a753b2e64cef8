/* A [recorder]: the other side of the interface of TS 103 389 clause 8. */
#include "sip/profile.h"

const struct sip_profile recorder_profile = {
    /* Table 8.1. */
    .methods = METHOD_BIT(METHOD_INVITE) | METHOD_BIT(METHOD_ACK) | METHOD_BIT(METHOD_CANCEL) |
               METHOD_BIT(METHOD_BYE) | METHOD_BIT(METHOD_OPTIONS) | METHOD_BIT(METHOD_UPDATE),
    .eirene_uri_parameter = ";user=gsmr",
};
