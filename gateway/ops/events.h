/* The latest notices, for `railgatectl watch` to fetch. Nothing is kept until somebody asks. */
#pragma once

/* Adds the command `events AFTER`; an empty AFTER asks only where the present is. */
void events_start(void);
void events_stop(void);
