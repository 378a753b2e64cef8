/* Our INVITE in the journal. */
#include "journal/page.h"
#include "sip/client.h"

static void describe_invite(struct page *page, struct pl *text, struct address *destination)
{
    page_bytes(page, "invite", &text->p, &text->l);
    page_address(page, "destination", destination);
}

void client_describe(const struct client_transaction *transaction, struct page *page)
{
    struct pl text = client_request_text(transaction);
    struct address destination = client_destination(transaction);

    describe_invite(page, &text, &destination);
}

struct message *client_former_invite(struct page *page)
{
    struct pl text;
    struct address destination;

    describe_invite(page, &text, &destination);

    struct message *invite = message_parse(text.p, text.l, destination);

    return invite && !invite->fault.status && invite->is_request ? invite : mem_deref(invite);
}
