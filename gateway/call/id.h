/* The name by which the log and the CLI know a call. */
#pragma once

struct call_id {
    char text[13];
};
