/* SIP datagrams, with a form feed between them, to a gateway that has a call. "$" stands for the
 * gateway's tag in that call. A datagram comes from the caller, or after "<" from the callee's
 * peer. After "*" it comes so often that the overload control must sort the copies. */
#include <string.h>

#include "bare_host.h"
#include "fuzz.h"
#include "rig.h"
#include "sip/message.h"

enum {
    MOST_DATAGRAMS = 8,
    FLOOD = 40,
};

static bool takes_mark(struct pl *text, char mark)
{
    if (text->l == 0 || text->p[0] != mark)
        return false;
    pl_advance(text, 1);
    return true;
}

static void deliver(struct pl text)
{
    struct address source = {takes_mark(&text, '<') ? RIG_DESKS_IP : RIG_NSS_IP, 5060};
    unsigned copies = takes_mark(&text, '*') ? FLOOD : 1;
    TEXT_ON_STACK(datagram, 2 * (size_t)MESSAGE_MAX_SIZE);

    for (size_t i = 0; i < text.l; i++) {
        if (text.p[i] == '$')
            text_add(&datagram, rig_gateway_tag);
        else
            text_add_bytes(&datagram, &text.p[i], 1);
    }
    while (copies-- > 0)
        rig_deliver(source, datagram.start, datagram.length);
    clock_advance(100);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct gateway *gateway = rig_start(NULL, true);
    struct pl rest = {(const char *)data, size};

    rig_call("200");
    for (unsigned i = 0; i < MOST_DATAGRAMS && rest.l > 0; i++) {
        const char *end = pl_strchr(&rest, '\f');
        size_t length = end ? (size_t)(end - rest.p) : rest.l;

        deliver((struct pl){rest.p, length});
        pl_advance(&rest, (ssize_t)MIN(length + 1, rest.l));
    }
    rig_stop(gateway);
    CHECK(rig_records >= 1);
    return 0;
}
