/* The table of confirmations. */
#include "base/array.h"
#include "store/writer.h"

enum {
    /* A mobile counts the time since the call afresh for each try, so two tries put its end at the
     * same moment, give or take the time that each took to get through. */
    SAME_END_WITHIN_MS = 15 * 1000,
    /* Or it sends the very same octets again. */
    SAME_OCTETS_WITHIN_MS = 10 * 60 * 1000,
};

bool store_save_confirmation(struct store *store, const struct stored_confirmation *confirmation,
                             struct store_receipt *receipt)
{
    /* Reports without any number may come from different mobiles, so none is a repeat. */
    static const char insert[] =
        "INSERT INTO confirmations (received_at, call_id, caller, functional_number, uui,"
        "  group_call_reference, initiator, ended_at, duration_ms, repeat_of)"
        " VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9,"
        "  CASE WHEN ?3 != '' OR ?4 != '' THEN (SELECT coalesce(repeat_of, id) FROM confirmations"
        "   WHERE caller = ?3 AND functional_number = ?4"
        "    AND group_call_reference = ?6 AND initiator = ?7 AND duration_ms = ?9"
        "    AND (abs(ended_at - ?8) <= ?10 OR (uui = ?5 AND abs(received_at - ?1) <= ?11))"
        "   LIMIT 1) END)";
    const struct sql_value values[] = {
        sql_integer(confirmation->received_at),
        sql_text(confirmation->call_id),
        sql_text(confirmation->caller),
        sql_text(confirmation->functional_number),
        sql_blob(confirmation->uui.octets, confirmation->uui.length),
        sql_text(confirmation->group_call_reference),
        sql_integer(confirmation->initiator),
        sql_integer(confirmation->ended_at),
        sql_integer(confirmation->duration_ms),
        sql_integer(SAME_END_WITHIN_MS),
        sql_integer(SAME_OCTETS_WITHIN_MS),
    };

    return store_write(store, &(struct sql){insert, values, LENGTH_OF(values)}, receipt);
}
