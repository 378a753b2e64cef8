/* The peer's INVITE in the journal. */
#include "journal/page.h"
#include "sip/server_transaction.h"

static void describe_frame(struct server_transaction *transaction, struct page *page)
{
    page_address(page, "destination", &transaction->destination);
    page_text(page, "tag", transaction->tag, sizeof transaction->tag);
    PAGE_FIELD(page, "in_dialog", transaction->in_dialog, true);
}

void server_describe(struct server_transaction *transaction, struct page *page)
{
    struct message *request = transaction->request;
    const struct packet *response = transaction->response;

    if (!request && !response)
        return;

    struct pl text = request ? request->text : (struct pl){response->data, response->length};

    page_enter(page, "server_transaction");
    page_bytes(page, "message", &text.p, &text.l);
    if (request)
        page_address(page, "source", &request->source);
    describe_frame(transaction, page);
    page_leave(page);
}

/* A response names its transaction as well as the request does. */
static struct server_transaction *read_transaction(struct sip_peer *peer, struct page *page,
                                                   bool is_accepted)
{
    struct pl text;
    struct address source;

    page_bytes(page, "message", &text.p, &text.l);
    page_address(page, "source", &source);

    struct message *message = message_parse(text.p, text.l, source);
    bool is_right = message && !message->fault.status && message->method == METHOD_INVITE &&
                    message->is_request != is_accepted;
    struct server_transaction *transaction = is_right ? server_begin(peer, message) : NULL;

    mem_deref(message);
    if (!transaction)
        return NULL;
    describe_frame(transaction, page);
    if (is_accepted)
        transaction->response = packet_of(text);
    return sip_peer_recall(peer, transaction->destination) ? transaction : mem_deref(transaction);
}

struct server_transaction *server_resume(struct sip_peer *peer, struct page *page, bool is_accepted)
{
    if (!page_enter(page, "server_transaction"))
        return NULL;

    struct server_transaction *transaction = read_transaction(peer, page, is_accepted);

    page_leave(page);
    if (transaction && is_accepted)
        server_await_ack(transaction);
    return transaction;
}
