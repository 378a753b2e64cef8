/* `profile = ims-trunk`: a public operator's IMS business trunk, to which we are the IP-PBX. Clause
 * numbers are those of Proximus's specification of business trunking. */
#include "sip/profile.h"
#include "sip/public_number.h"

const struct sip_profile ims_trunk_profile = {
    .traits =
        {
            .takes_numbers_only = true,
            .is_trusted_with_withheld = true, /* 6.4.2.2 */
            .is_public = true,
        },

    /* 5.4.1, less REFER: a member of the public may not have us call anybody. */
    .methods = METHOD_BIT(METHOD_INVITE) | METHOD_BIT(METHOD_ACK) | METHOD_BIT(METHOD_CANCEL) |
               METHOD_BIT(METHOD_BYE) | METHOD_BIT(METHOD_OPTIONS) | METHOD_BIT(METHOD_PRACK) |
               METHOD_BIT(METHOD_UPDATE) | METHOD_BIT(METHOD_INFO) | METHOD_BIT(METHOD_NOTIFY),
    .own_option_tag = "replaces",
    .own_body_type = "message/sipfrag",
    .eirene_uri_parameter = ";user=phone", /* 6.3.1 */
    /* 5.4.3 has none of these. */
    .barred_headers = (const char *const[]){"Resource-Priority", "User-to-User", "Recv-Info",
                                            "P-Early-Media", NULL},

    .read_number = public_number_read,
    .adapt_call = public_number_adapt_call,

    .has_only_e164_parties = true,
    .allows_late_offer = true,
    .allows_early_renegotiation = true,
    .allows_inband_dtmf = true,      /* 6.9 */
    .uses_diversion = true,          /* 6.4.3 */
    .forbids_when_full = true,       /* 6.5.2 */
    .needs_brief_retry_after = true, /* 6.10.2.1 */
    .is_probed_when_idle = true,     /* 6.10.2.3 */
};
