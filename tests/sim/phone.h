/* The peers' telephones: a small SIP stack of their own, and habits that the dice choose. */
#pragma once

#include "site.h"
#include "wire.h"

void phone_call(struct neighbour *from, const char *number);
void phone_receive(uint32_t ip, const struct wire *message);
/* Each message as the gateway sends it, even one that is then lost. It lets a telephone act at the
 * worst moment, and shows what the gateway has at least tried to tell. */
void phone_overhear(const struct wire *message);
bool phone_sends_media_from(uint16_t port);
/* Whether the journal has had time to learn that this telephone's dialog is confirmed. */
bool phone_has_long_talked_from(uint16_t port);
size_t phones_in_use(void);
