/* Which B channel an endpoint is connected to. For the signalling thread. */
#pragma once

#include "e1.h"

struct task;

/* Neither pointer is owned. A link keeps a pointer to each plug that is in it. */
struct plug {
    struct task *task;
    struct e1_link *link; /* NULL while it is out */
    unsigned timeslot;
};

/* The first does what e1.h says of media_endpoint_connect(). The second undoes it, if need be. */
int plug_in(struct plug *plug, struct e1_link *link, unsigned timeslot);
void plug_pull(struct plug *plug);
