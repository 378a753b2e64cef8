/* A SIP message as the peers and the checks read it. It shares no code with the gateway's parser,
 * and reads only the forms that the gateway writes. A text that is absent is empty. */
#pragma once

#include "world.h"

struct wire_header {
    const char *name;
    const char *value;
};

struct wire {
    const char *text;
    unsigned status;    /* 0 for a request */
    const char *method; /* a response's is that of its CSeq */
    const char *uri;
    struct wire_header *headers;
    size_t header_count;
    const char *body;

    const char *call_id;
    const char *from_tag;
    const char *to_tag;
    const char *branch;
    unsigned cseq;
};

const struct wire *wire_read(const char *data, size_t length);
/* The first of that name. */
const char *wire_header(const struct wire *message, const char *name);
bool wire_has(const struct wire *message, const char *name);
bool wire_lists(const struct wire *message, const char *name, const char *word);
bool wire_is(const struct wire *message, const char *method);
bool wire_has_sdp(const struct wire *message);

bool same(const char *a, const char *b);
bool starts_with(const char *text, const char *start);
/* What follows `mark` in `text`, up to one of the characters of `ends`. */
const char *text_after(const char *text, const char *mark, const char *ends);
unsigned number_in(const char *text);
