/* A store on a real database, in a folder of its own for each test. */
#pragma once

#include "../ops/testing.h"
#include "store/writer.h"

#define TEST(name) cmocka_unit_test_setup_teardown(name, start, stop)

enum {
    DEADLINE_MS = 30000,
};

enum outcome {
    WAITING,
    STORED,
    FAILED,
};

extern char folder[PATH_MAX];
extern struct store *store;
extern struct database other; /* as another process would have it open */
extern const struct stored_confirmation anonymous;

int start(void **state);
int stop(void **state);
void restart(void);

/* These two use `other`. */
void execute(const char *statements);
int integer_from(const char *query);

void note_outcome(void *outcome, bool stored);
void dispatch_when_ready(void);
/* Saves `anonymous`. */
enum outcome save_and_wait(void);
