/* A dialog in the journal. */
#include "base/host.h"
#include "journal/page.h"
#include "sip/dialog.h"

/* An empty one is read as NULL if it is optional. */
static void describe_string(char **field, struct page *page, const char *key, bool is_optional)
{
    const char *string = *field;

    page_string(page, key, &string);
    if (page_is_being_read(page) && (string[0] || !is_optional) && str_dup(field, string) != 0)
        page_damage(page);
}

static void describe_fields(struct dialog *dialog, struct page *page)
{
    PAGE_FIELD(page, "we_called", dialog->we_called, true);
    PAGE_FIELD(page, "invited_by_sips", dialog->invited_by_sips, true);
    describe_string(&dialog->call_id, page, "call_id", false);
    describe_string(&dialog->local_uri, page, "local_uri", false);
    describe_string(&dialog->local_tag, page, "local_tag", false);
    describe_string(&dialog->remote_uri, page, "remote_uri", false);
    describe_string(&dialog->remote_tag, page, "remote_tag", false);
    page_counter(page, "local_cseq", &dialog->local_cseq);
    PAGE_FIELD(page, "remote_cseq", dialog->remote_cseq, UINT32_MAX);
    PAGE_FIELD(page, "has_remote_cseq", dialog->has_remote_cseq, true);
    describe_string(&dialog->target, page, "target", false);
    describe_string(&dialog->route, page, "route", true);
    page_address(page, "hop", &dialog->hop);
    page_address(page, "flow", &dialog->flow);
    PAGE_FIELD(page, "detoured", dialog->detoured, true);
}

void dialog_describe(struct page *page, struct dialog *dialog)
{
    page_enter(page, "dialog");
    describe_fields(dialog, page);
    page_leave(page);
}

struct dialog *dialog_resume(struct sip_peer *peer, struct page *page)
{
    if (!page_enter(page, "dialog"))
        return NULL;

    struct dialog *dialog = dialog_new(peer);

    if (dialog)
        describe_fields(dialog, page);
    page_leave(page);
    if (!dialog || page_is_damaged(page))
        return mem_deref(dialog);
    dialog->state = DIALOG_CONFIRMED;
    dialog->former_cseq = dialog->local_cseq;
    dialog_make_known(dialog);
    return sip_peer_recall(peer, dialog->hop) ? dialog : mem_deref(dialog);
}
