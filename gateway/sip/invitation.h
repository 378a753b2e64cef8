/* One initial INVITE of ours to one address, with the dialogs that it forks into.
 *
 * It sees itself to the end even when its user has lost interest: it acknowledges every reliable
 * response, and hangs up on every answer but the one that was wanted. Reference counted. */
#pragma once

#include "sip/dialog.h"
#include "sip/sdp.h"

struct invitation;

/* One dialog that the INVITE has created, with what the leg has learned in it. */
struct fork {
    struct le in_invitation;
    struct dialog *dialog;
    uint32_t last_rseq;
    bool answered;

    bool has_description;
    struct description answer;      /* as its responses last had it */
    struct description description; /* as it stands, UPDATEs included */
    bool early_media_barred;
    struct number asserted;
};

/* `response` is NULL on a timeout. `fork` is NULL unless the response belongs to a dialog. After a
 * final response or a timeout the handler does not run again. */
typedef void invitation_handler(void *owner, struct fork *fork, const struct message *response);

/* Returns a reference, or NULL if the INVITE cannot be built. */
struct invitation *invitation_send(struct sip_peer *peer, const struct dialog_user *user,
                                   struct address destination, const struct request *invite,
                                   invitation_handler *handler);

/* Cancels it if it is still open, and drops the reference. Returns NULL. */
struct invitation *invitation_leave(struct invitation *invitation, const struct release *release);

struct fork *invitation_fork(const struct invitation *invitation, const struct dialog *dialog);
/* The highest CSeq that it or its dialogs have used. */
uint32_t invitation_last_cseq(const struct invitation *invitation);

/* An open INVITE in the journal. After a restart it is only there to be cancelled. */
void invitation_describe(const struct invitation *invitation, struct page *page);
void invitation_cancel_former(struct sip_peer *peer, struct page *page);
