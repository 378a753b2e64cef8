/* For the targets whose input is a SIP message, or the end of one. */
#pragma once

#include "fuzz.h"
#include "sip/message.h"

#define SOURCE ((struct address){0x7f000002, 5060})

/* A sound request, then `rest`: further headers, an empty line and a body. The caller owns the
 * reference. */
struct message *request_ending_with(const char *rest, size_t length);
/* The message as the trace keeps it. The caller owns the reference. */
struct message *masked_message(const char *data, size_t length);

/* sip_fields.c: reads every field, and reads again what we would write of it. */
void check_fields(const struct message *message);
