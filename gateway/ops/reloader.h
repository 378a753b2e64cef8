/* Reads the configuration file anew, on a thread of its own, and hands it to the gateway. */
#pragma once

#include <pthread.h>

#include "gateway.h"
#include "host/loop.h"

struct store;

/* The owner sets the first four on an all-zero structure, and lends all but `config`. */
struct reloader {
    const char *path;
    struct config *config;   /* a reference to the one in force */
    struct gateway *gateway; /* NULL on a standby */
    struct store *store;

    unsigned asked;    /* the number of the latest reload that was asked for */
    unsigned finished; /* and of the latest that has an outcome: */
    bool succeeded;
    char *outcome; /* its errors and warnings, a line each; may be NULL */

    unsigned reading; /* the one that the thread has; 0 while there is no thread */
    pthread_t thread;
    int done;
    struct host_watch watch;
    FILE *report;
    char *report_text;
    size_t report_length;
    struct config *loaded;
};

/* Returns its number. If a reading is under way, another follows it. */
unsigned reloader_ask(struct reloader *reloader);
void reloader_stop(struct reloader *reloader);
