/* TS 102 744-4-1 5.3.2.3: a caller whose call has failed hears why, before it gets the refusal. */
#include "call/call.h"

static uint32_t tone_length(const struct hunt *hunt)
{
    uint32_t tried = hunt->tried[ROUND_LIVE] | hunt->tried[ROUND_DOUBTFUL];
    uint32_t longest = 0;

    /* An emergency caller must be free to try another way at once. */
    if (hunt->call->claim.priority == MLPP_HIGHEST_PRIORITY)
        return 0;
    for (size_t i = 0; i < hunt->peer_count; i++) {
        if (tried & (1U << i))
            longest = MAX(longest, hunt->peers[i]->config->failure_tone_ms);
    }
    return longest;
}

static void on_played(void *owner)
{
    struct party *caller = owner;

    call_continue_clearing(caller->call);
}

void failure_tone_start(const struct hunt *hunt, unsigned cause)
{
    struct party *caller = call_anchor(hunt->call);
    uint32_t length = tone_length(hunt);

    /* A caller has no ports yet if no peer had room for the call. */
    if (!length || hunt->call->answered || !caller->media || caller->peer->traits->makes_own_tones)
        return;
    media_endpoint_hear(caller->media, NULL,
                        cause == CAUSE_USER_BUSY ? MEDIA_FILL_BUSY : MEDIA_FILL_CONGESTION);
    caller->leg->ops->progress(caller->leg,
                               &(struct progress){PROGRESS_PROCEEDING, .inband = true});
    timer_start(&caller->timer, length, on_played, caller);
}
