#include "snmp/objects.h"

#include "snmp/values.h"

#include <re.h>

#include "base/array.h"
#include "base/counters.h"

enum {
    LONGEST_KEY = 64, /* an OID has no room for the longest of names */
    DIGEST_LENGTH = sizeof "~12345678" - 1,
};

enum counter_column {
    COUNTER_COLUMN_VALUE = 2,
    COUNTER_COLUMN_DESCRIPTION,
};

enum peer_column {
    PEER_COLUMN_NAME = 2,
    PEER_COLUMN_PROFILE,
    PEER_COLUMN_STATE,
    PEER_COLUMN_CALLS,
    PEER_COLUMN_CALL_LIMIT,
};

struct name {
    oid arcs[MAX_OID_LEN];
    size_t length;
};

/* One object's place. */
struct cell {
    const struct snapshot *snapshot;
    const struct table *table;
    oid column;
    size_t row;
};

/* A group of scalars is a table of one row, whose index is 0. */
struct table {
    const oid *entry;
    size_t entry_length;
    oid first_column;
    oid last_column;
    size_t (*count_rows)(const struct snapshot *snapshot);
    void (*add_index)(struct name *name, const struct cell *cell);
    bool (*read)(netsnmp_variable_list *variable, const struct cell *cell);
};

/* RFC 2578 7.7: an IMPLIED string has an arc for each octet. */
static void add_key(struct name *name, const char *text)
{
    char key[LONGEST_KEY + 1];

    if (snprintf(key, sizeof key, "%s", text) > LONGEST_KEY)
        snprintf(key + LONGEST_KEY - DIGEST_LENGTH, DIGEST_LENGTH + 1, "~%08x",
                 hash_joaat_str(text));
    for (const char *octet = key; *octet; octet++)
        name->arcs[name->length++] = (unsigned char)*octet;
}

static size_t one_row(const struct snapshot *snapshot)
{
    (void)snapshot;
    return 1;
}

static void index_scalar(struct name *name, const struct cell *cell)
{
    (void)cell;
    name->arcs[name->length++] = 0;
}

static bool read_version(netsnmp_variable_list *variable, const struct cell *cell)
{
    (void)cell;
    return set_text(variable, RAILGATE_VERSION);
}

static bool read_gauge(netsnmp_variable_list *variable, const struct cell *cell)
{
    return set_number(variable, ASN_GAUGE, cell->snapshot->gauges[cell->column - 1]);
}

static size_t count_counters(const struct snapshot *snapshot)
{
    (void)snapshot;
    return COUNTER_KINDS;
}

static void index_counter(struct name *name, const struct cell *cell)
{
    add_key(name, counter_name(cell->row));
}

static bool read_counter(netsnmp_variable_list *variable, const struct cell *cell)
{
    return cell->column == COUNTER_COLUMN_VALUE ? set_counter(variable, counter_value(cell->row))
                                                : set_text(variable, counter_help(cell->row));
}

static size_t count_peers(const struct snapshot *snapshot)
{
    return snapshot->peer_count;
}

static void index_peer(struct name *name, const struct cell *cell)
{
    add_key(name, cell->snapshot->peers[cell->row].name);
}

static bool read_peer(netsnmp_variable_list *variable, const struct cell *cell)
{
    const struct peer_row *peer = &cell->snapshot->peers[cell->row];

    switch (cell->column) {
    case PEER_COLUMN_NAME:
        return set_text(variable, peer->name);
    case PEER_COLUMN_PROFILE:
        return set_text(variable, peer->profile);
    case PEER_COLUMN_STATE:
        return set_number(variable, ASN_INTEGER, peer->state + 1);
    case PEER_COLUMN_CALLS:
        return set_number(variable, ASN_GAUGE, peer->calls);
    default:
        return set_number(variable, ASN_GAUGE, peer->call_limit);
    }
}

static size_t count_alarms(const struct snapshot *snapshot)
{
    return snapshot->alarm_count;
}

static void index_alarm(struct name *name, const struct cell *cell)
{
    name->arcs[name->length++] = cell->snapshot->alarms[cell->row].serial;
}

static bool read_alarm(netsnmp_variable_list *variable, const struct cell *cell)
{
    return set_alarm_column(variable, &cell->snapshot->alarms[cell->row], cell->column);
}

/* In the order of their OIDs. */
static const struct table tables[] = {
    {ARCS(IDENTITY), 1, 1, one_row, index_scalar, read_version},
    {ARCS(GAUGES), 1, GAUGE_KINDS, one_row, index_scalar, read_gauge},
    {ARCS(COUNTER_ENTRY), COUNTER_COLUMN_VALUE, COUNTER_COLUMN_DESCRIPTION, count_counters,
     index_counter, read_counter},
    {ARCS(PEER_ENTRY), PEER_COLUMN_NAME, PEER_COLUMN_CALL_LIMIT, count_peers, index_peer,
     read_peer},
    {ARCS(ALARM_ENTRY), ALARM_COLUMN_NAME, ALARM_COLUMN_RAISED, count_alarms, index_alarm,
     read_alarm},
};

static void name_column(struct name *name, const struct cell *cell)
{
    memcpy(name->arcs, cell->table->entry, cell->table->entry_length * sizeof(oid));
    name->length = cell->table->entry_length;
    name->arcs[name->length++] = cell->column;
}

/* Finds the row of the cell's column that is asked for, or with `next` the first after that. */
static bool find_row(struct cell *cell, struct name *found, const netsnmp_variable_list *asked,
                     bool next)
{
    struct name name;

    found->length = 0;
    for (struct cell each = {cell->snapshot, cell->table, cell->column};
         each.row < cell->table->count_rows(cell->snapshot); each.row++) {
        name_column(&name, &each);
        cell->table->add_index(&name, &each);

        int order = snmp_oid_compare(name.arcs, name.length, asked->name, asked->name_length);

        if ((next ? order > 0 : order == 0) &&
            (found->length == 0 ||
             snmp_oid_compare(name.arcs, name.length, found->arcs, found->length) < 0)) {
            *found = name;
            *cell = each;
        }
    }
    return found->length > 0;
}

/* Returns an SNMP error or exception. A GETNEXT past the last object is left for the library. */
static int answer(const struct snapshot *snapshot, netsnmp_variable_list *variable, bool next)
{
    for (const struct table *table = tables; table < tables + LENGTH_OF(tables); table++) {
        for (oid column = table->first_column; column <= table->last_column; column++) {
            struct cell cell = {snapshot, table, column};
            struct name name;

            name_column(&name, &cell);

            bool within = netsnmp_oid_is_subtree(name.arcs, name.length, variable->name,
                                                 variable->name_length) == 0;
            bool before =
                snmp_oid_compare(variable->name, variable->name_length, name.arcs, name.length) < 0;

            if ((within || (next && before)) && find_row(&cell, &name, variable, next))
                return snmp_set_var_objid(variable, name.arcs, name.length) == 0 &&
                               table->read(variable, &cell)
                           ? SNMP_ERR_NOERROR
                           : SNMP_ERR_GENERR;
            if (within && !next)
                return SNMP_NOSUCHINSTANCE;
        }
    }
    return next ? SNMP_ERR_NOERROR : SNMP_NOSUCHOBJECT;
}

static int on_requests(netsnmp_mib_handler *handler, netsnmp_handler_registration *registration,
                       netsnmp_agent_request_info *info, netsnmp_request_info *requests)
{
    struct snapshot *snapshot = snapshot_take();

    (void)handler, (void)registration;
    for (netsnmp_request_info *request = requests; request; request = request->next) {
        int error = snapshot ? answer(snapshot, request->requestvb, info->mode != MODE_GET)
                             : SNMP_ERR_GENERR;

        if (error)
            netsnmp_set_request_error(info, request, error);
    }
    snapshot_release(snapshot);
    return SNMP_ERR_NOERROR;
}

bool objects_register(void)
{
    netsnmp_handler_registration *registration = netsnmp_create_handler_registration(
        "railgate", on_requests, ARCS(RAILGATE_MIB), HANDLER_CAN_RONLY);

    return registration && netsnmp_register_handler(registration) == MIB_REGISTERED_OK;
}
