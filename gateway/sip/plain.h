/* Short cuts for the forms that nearly every message uses, on which libre's matcher would spend a
 * tenth of a call's time. Each gives just what libre would, or false for any other form. */
#pragma once

#include "sip/uri.h"

/* sip:USER@HOST[:PORT][;PARAMETER]... */
bool plain_uri(struct pl text, struct uri *uri);
/* <such a URI>, and then anything. */
bool plain_name_address(struct pl value, struct name_address *address);
/* SIP/2.0/UDP IP[:PORT];branch=BRANCH[;PARAMETER]... */
bool plain_via(struct pl value, struct sip_via *via);
