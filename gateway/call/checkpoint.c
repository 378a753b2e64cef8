#include "call/checkpoint.h"

#define LAST_INDEX ((INT64_C(1) << 48) - 1) /* RFC 3711 3.3.1 */

void checkpoint_describe(struct page *page, struct media_checkpoint *checkpoint)
{
    struct media_srtp_checkpoint *srtp = &checkpoint->srtp;

    page_address(page, "local", &checkpoint->local);
    PAGE_FIELD(page, "ssrc", checkpoint->ssrc, UINT32_MAX);
    PAGE_FIELD(page, "index", checkpoint->index, LAST_INDEX);
    PAGE_FIELD(page, "unsent", checkpoint->unsent, UINT32_MAX);
    PAGE_FIELD(page, "timestamp", checkpoint->timestamp, UINT32_MAX);
    PAGE_FIELD(page, "packets", checkpoint->packets, UINT32_MAX);
    PAGE_FIELD(page, "octets", checkpoint->octets, UINT32_MAX);

    PAGE_FIELD(page, "our_key_tag", srtp->our_key, UINT32_MAX);
    PAGE_FIELD(page, "has_sent", srtp->has_sent, 1);
    PAGE_FIELD(page, "rtcp_index", srtp->rtcp_index, INT32_MAX);
    PAGE_FIELD(page, "knows_peer", srtp->knows_peer, 1);
    PAGE_FIELD(page, "peer_ssrc", srtp->peer_ssrc, UINT32_MAX);
    PAGE_FIELD(page, "peer_key_tag", srtp->peer_key, UINT32_MAX);
    PAGE_FIELD(page, "peer_rollover", srtp->peer_rollover, UINT32_MAX);
    PAGE_FIELD(page, "peer_doubt", srtp->peer_doubt, UINT32_MAX);
}
