/* Who hears whom among the channels of one session, and whose digits are still on their way. A
 * channel hears one source, or a mix, or nothing. */
#pragma once

struct channel;

/* Walks those who hear `channel`: its listeners, then the others in its mix. Start with NULL. */
struct channel *audience_next(const struct channel *channel, const struct channel *after);
/* The same for those among them who take its digits. */
struct channel *audience_next_for_digits(const struct channel *channel,
                                         const struct channel *after);

/* Reports MEDIA_DRAINED as soon as the audience has played the digits that it has now. */
void audience_drain(struct channel *channel);
/* Call this when a channel's player has moved on. */
void audience_note_progress(struct channel *listener);
