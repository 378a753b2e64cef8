/* Records calls: the SIPREC client of TS 103 389 clause 8, with the spool to fall back on.
 * For the signalling thread only. */
#pragma once

#include "call/switchboard.h"

struct recording_service;
struct shelf;
struct spool;

/* Their `service` is a struct recording_service. */
extern const struct recording_ops recording_service_ops;

/* Borrows all three, and the board's peers. `spool` may be NULL if no route records. It is freed by
 * mem_deref() once every call has ended, and then spools what no recorder has confirmed. It loads
 * the recordings of the board's journal, whose calls are to be resumed next. NULL without memory.
 */
struct recording_service *recording_service_new(const struct switchboard *board,
                                                struct spool *spool, struct shelf *shelf);

/* To be called when the spool's event descriptor is readable. */
void recording_service_check_spool(struct recording_service *service);

/* Ahead of a restart, after which nothing else may be called: hands the spool all audio but that of
 * calls which a recorder is taking. */
void recording_service_suspend(struct recording_service *service);

/* Recordings outlive their calls until their audio is delivered. */
size_t recording_service_count(const struct recording_service *service);
