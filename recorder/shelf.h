/* The metadata documents that can be fetched by HTTP, and the recorders that may fetch them.
 * For the signalling thread unless it says otherwise. The shelf owns the documents. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define SHELF_PATH "/recordings/"

struct shelf;
struct shelf_document;

/* Retired documents stay for `lifetime_ms`, or until they hold more than `capacity` bytes.
 * NULL without memory. */
struct shelf *shelf_new(uint64_t lifetime_ms, size_t capacity);
/* Once no other thread uses it. NULL is allowed. */
void shelf_free(struct shelf *shelf);

/* Adds a document if `*document` is NULL, and gives it `text`, to which it keeps a reference.
 * False, and no change, without memory. */
bool shelf_put(struct shelf *shelf, struct shelf_document **document, const char *name, char *text);
/* Starts its lifetime; the caller's pointer is of no more use. NULL is allowed. */
void shelf_retire(struct shelf *shelf, struct shelf_document *document);

/* Keeps a reference to `ips`. */
void shelf_set_readers(struct shelf *shelf, uint32_t *ips, size_t ip_count);

/* These two are for any thread. The second returns 0, ENOENT or ENOMEM; the copy is for free(). */
bool shelf_has_reader(struct shelf *shelf, uint32_t ip);
int shelf_copy(struct shelf *shelf, const char *name, char **copy);
