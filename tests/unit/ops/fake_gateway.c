#include "fake_gateway.h"

void fake_gateway_init(struct gateway *gateway)
{
    *gateway = (struct gateway){.status = {.ready = true, .calls = 1}};
    gateway->parties[0] = (struct party_view){
        .role = "caller",
        .peer = "nss",
        .number = "0492123",
        .functional_number = "21234501",
        .codec = "PCMA",
        .local_media = {0x7f000001, 20000},
        .remote_media = {0x7f000002, 4000},
        .statistics = {3050, 3049, 2, 1300, 7, 250},
    };
    gateway->parties[1] = (struct party_view){
        .role = "callee",
        .peer = "desks",
        .number = "1201",
        .functional_number = "",
        .local_media = {0x7f000001, 20002},
    };
    gateway->call = (struct call_view){
        .id = "c1",
        .state = "answered",
        .caller = "0492123",
        .callee = "1201",
        .functional_number = "21234501",
        .from = "nss",
        .to = "desks",
        .route = "to-desks",
        .started_at = 1797745472123,
        .age_ms = 61900,
        .parties = gateway->parties,
        .party_count = 2,
    };
}

struct gateway_status gateway_status(const struct gateway *gateway)
{
    return gateway->status;
}

void gateway_set_maintenance(struct gateway *gateway, bool on)
{
    gateway->status.maintenance = on;
}

void gateway_visit_peers(const struct gateway *gateway,
                         void (*visit)(const struct peer_view *peer, void *context), void *context)
{
    for (size_t i = 0; i < gateway->status.peers; i++)
        visit(&gateway->peers[i], context);
}

void gateway_visit_calls(const struct gateway *gateway,
                         void (*visit)(const struct call_view *call, void *context), void *context)
{
    for (size_t i = 0; i < gateway->status.calls; i++)
        visit(&gateway->call, context);
}

void gateway_visit_consoles(const struct gateway *gateway,
                            void (*visit)(const struct console_view *console, void *context),
                            void *context)
{
    for (size_t i = 0; i < gateway->console_count; i++)
        visit(&gateway->consoles[i], context);
}

const char *gateway_forward(struct gateway *gateway, struct forwarding_change *change)
{
    (void)gateway, (void)change;
    return "this gateway forwards nothing";
}
