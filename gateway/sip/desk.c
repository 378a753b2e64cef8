/* Ordinary telephones read neither User-to-User nor Resource-Priority, so a console is told both in
 * forms that it does read. */
#include "eirene/role.h"
#include "sip/fields.h"

struct display_name display_name_of(const struct sip_peer *peer, const struct party_state *party,
                                    unsigned priority)
{
    struct display_name name;
    struct text text = text_in(name.text, sizeof name.text);
    struct number functional_number;

    if (!peer->base.config->console)
        return name;
    if (uui_functional_number(&party->uui, &functional_number))
        role_describe(&functional_number, &text);
    else
        text_add(&text, party->withheld ? "Anonymous" : party->number.text);
    text_format(&text, ", priority %u", priority);
    return name;
}

void write_desk_hints(struct text *headers, const struct sip_peer *peer, unsigned priority)
{
    const struct console_config *console = peer->base.config->console;

    if (console && priority == MLPP_HIGHEST_PRIORITY)
        text_add(headers, "Priority: emergency\r\n");
    if (!console || (int)priority > console->auto_answer)
        return;

    struct host_text host = local_host(peer);

    /* RFC 5373, and the two older forms that most telephones go by. */
    text_format(headers,
                "Answer-Mode: Auto\r\n"
                "Call-Info: <sip:%s>;answer-after=0\r\n"
                "Alert-Info: <sip:%s>;info=alert-autoanswer\r\n",
                host.text, host.text);
}
