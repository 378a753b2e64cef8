#include "sip/invitation.h"

#include "journal/page.h"
#include "sip/exchange.h"
#include "sip/fields.h"
#include "sip/tracing.h"

enum {
    MAX_EARLY_FORKS = 16,
};

struct invitation {
    struct sip_peer *peer;
    const struct dialog_user *user; /* NULL once it has its outcome, or has left */
    invitation_handler *handler;
    struct client_transaction *transaction; /* NULL after the final response */
    struct list forks;
    struct release release; /* what an unwanted answer is told */

    uint32_t cseq;
    uint32_t former_cseq; /* no dialog has gone beyond it before a restart */
    char *uri;
    char *to_uri;
    char *from_uri;
    char from_tag[TAG_SIZE];
    char call_id[CALL_ID_SIZE];
};

static void destroy_fork(void *data)
{
    struct fork *fork = data;

    mem_deref(fork->dialog);
}

static void destroy(void *data)
{
    struct invitation *invitation = data;

    list_flush(&invitation->forks);
    mem_deref(invitation->uri);
    mem_deref(invitation->to_uri);
    mem_deref(invitation->from_uri);
}

struct fork *invitation_fork(const struct invitation *invitation, const struct dialog *dialog)
{
    struct le *element;

    LIST_FOREACH (&invitation->forks, element) {
        struct fork *fork = element->data;

        if (fork->dialog == dialog)
            return fork;
    }
    return NULL;
}

static struct fork *fork_for(struct invitation *invitation, const struct message *response)
{
    struct request invite = {
        .uri = span_of(invitation->uri),
        .from = {span_of(invitation->from_uri), span_of(invitation->from_tag)},
        .to = {.uri = span_of(invitation->to_uri)},
        .call_id = span_of(invitation->call_id),
        .cseq = invitation->cseq,
    };
    struct le *element;

    LIST_FOREACH (&invitation->forks, element) {
        struct fork *fork = element->data;

        if (pl_strcmp(&response->to.tag, fork->dialog->remote_tag) == 0)
            return fork;
    }
    if (response->status < 200 &&
        (response->to.tag.l == 0 || list_count(&invitation->forks) >= MAX_EARLY_FORKS))
        return NULL;

    struct fork *fork = mem_zalloc(sizeof *fork, destroy_fork);

    if (fork)
        fork->dialog = dialog_create(invitation->peer, &invite, response);
    if (!fork || !fork->dialog)
        return mem_deref(fork);
    fork->dialog->user = invitation->user;
    fork->dialog->local_cseq = MAX(invitation->cseq, invitation->former_cseq);
    list_append(&invitation->forks, &fork->in_invitation, fork);
    return fork;
}

/* Takes the user's hand off the invitation, and returns the user. */
static const struct dialog_user *part_from_user(struct invitation *invitation)
{
    const struct dialog_user *user = invitation->user;
    struct le *element;

    LIST_FOREACH (&invitation->forks, element) {
        struct dialog *dialog = ((struct fork *)element->data)->dialog;

        if (dialog->state == DIALOG_EARLY)
            dialog_enter(dialog, DIALOG_ENDED);
    }
    invitation->user = NULL;
    return user;
}

static void on_provisional(struct invitation *invitation, const struct message *response)
{
    struct fork *fork = response->status > 100 ? fork_for(invitation, response) : NULL;

    if (fork) {
        dialog_refresh_target(fork->dialog, response);
        if (!exchange_prack(fork->dialog, response, &fork->last_rseq))
            return;
    }
    if (invitation->user)
        invitation->handler(invitation->user->owner, fork, response);
}

static void hang_up(const struct invitation *invitation, struct dialog *dialog)
{
    struct content content;

    content_init(&content);
    write_reason(&content.headers, &invitation->release);
    write_uui(&content.headers, &invitation->release.uui);
    exchange_bye(dialog, &content);
}

static void on_success(struct invitation *invitation, const struct message *response)
{
    struct fork *fork = fork_for(invitation, response);

    /* Without memory now, a repeat of the response gives another chance. */
    if (!fork)
        return;
    if (fork->answered) {
        dialog_acknowledge(fork->dialog, response);
        return;
    }
    fork->answered = true;
    dialog_enter(fork->dialog, DIALOG_CONFIRMED);
    /* RFC 3261 13.2.2.4: the 2xx has the last word on the route set. */
    dialog_set_route(fork->dialog, response);
    dialog_refresh_target(fork->dialog, response);

    const struct dialog_user *user = part_from_user(invitation);

    fork->dialog->user = user;
    dialog_acknowledge(fork->dialog, response);
    if (user)
        invitation->handler(user->owner, fork, response);
    else
        hang_up(invitation, fork->dialog);
}

static void on_response(void *owner, struct client_transaction *transaction,
                        const struct message *response)
{
    struct invitation *invitation = owner;

    (void)transaction;
    if (response && response->status < 200) {
        on_provisional(invitation, response);
        return;
    }
    invitation->transaction = NULL;
    if (response && response->status < 300) {
        on_success(invitation, response);
        return;
    }

    const struct dialog_user *user = part_from_user(invitation);

    if (user)
        invitation->handler(user->owner, NULL, response);
}

static struct invitation *create(struct sip_peer *peer, const struct request *invite)
{
    struct invitation *invitation = mem_zalloc(sizeof *invitation, destroy);

    if (!invitation || pl_strdup(&invitation->uri, &invite->uri) != 0 ||
        pl_strdup(&invitation->to_uri, &invite->to.uri) != 0 ||
        pl_strdup(&invitation->from_uri, &invite->from.uri) != 0)
        return mem_deref(invitation);
    pl_strcpy(&invite->from.tag, invitation->from_tag, sizeof invitation->from_tag);
    pl_strcpy(&invite->call_id, invitation->call_id, sizeof invitation->call_id);
    invitation->peer = peer;
    invitation->cseq = invite->cseq;
    invitation->release.cause = CAUSE_NORMAL_CLEARING;
    return invitation;
}

struct invitation *invitation_send(struct sip_peer *peer, const struct dialog_user *user,
                                   struct address destination, const struct request *invite,
                                   invitation_handler *handler)
{
    struct invitation *invitation = create(peer, invite);

    if (!invitation)
        return NULL;
    invitation->user = user;
    invitation->handler = handler;
    trace_tie(sip_conversation(TRACE_OUTGOING, invite->call_id, invite->from.tag), user->call_id);
    invitation->transaction = client_begin(peer, destination, invite, on_response, invitation);
    return invitation->transaction ? invitation : mem_deref(invitation);
}

struct invitation *invitation_leave(struct invitation *invitation, const struct release *release)
{
    if (!invitation)
        return NULL;
    part_from_user(invitation);
    if (invitation->transaction) {
        struct content content;

        invitation->release = *release;
        content_init(&content);
        write_reason(&content.headers, release);

        struct packet *packed = content_pack(&content);

        client_cancel(invitation->transaction, packed);
        mem_deref(packed);
    }
    return mem_deref(invitation);
}

uint32_t invitation_last_cseq(const struct invitation *invitation)
{
    uint32_t last = invitation->cseq;
    struct le *element;

    LIST_FOREACH (&invitation->forks, element) {
        const struct fork *fork = element->data;

        last = MAX(last, fork->dialog->local_cseq);
    }
    return last;
}

void invitation_describe(const struct invitation *invitation, struct page *page)
{
    uint32_t last_cseq = invitation_last_cseq(invitation);

    if (invitation->transaction)
        client_describe(invitation->transaction, page);
    page_counter(page, "last_cseq", &last_cseq);
}

void invitation_cancel_former(struct sip_peer *peer, struct page *page)
{
    struct message *sent = client_former_invite(page);
    struct invitation *invitation = NULL;

    if (sent && sip_peer_recall(peer, sent->source))
        invitation = create(peer, &(struct request){.uri = sent->request_uri,
                                                    .from = sent->from,
                                                    .to = sent->to,
                                                    .call_id = sent->call_id,
                                                    .cseq = sent->cseq});
    if (invitation) {
        page_counter(page, "last_cseq", &invitation->former_cseq);
        invitation->transaction = client_resume(peer, sent, on_response, invitation);
    }
    invitation_leave(invitation, &(struct release){.cause = CAUSE_TEMPORARY_FAILURE});
    mem_deref(sent);
}
