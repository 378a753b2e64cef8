/* [alarms] and [snmp]: when the operator is told of a fault, and how. */
#include <string.h>
#include <sys/un.h>

#include "config/parse.h"

#define ALARMS(name, field, parser) KEY(struct alarms_config, name, field, parser)

static const struct key alarm_keys[] = {
    {ALARMS("raise_after", raise_after_ms, parse_duration_or_off), .preset = "2s", .minimum = 100,
     .maximum = HOUR_MS},
    {ALARMS("clear_after", clear_after_ms, parse_duration_or_off), .preset = "10s", .minimum = 100,
     .maximum = HOUR_MS},
    {ALARMS("pool_percent", pool_percent, parse_count), .preset = "90", .minimum = 1,
     .maximum = 100},
    {ALARMS("disk_percent", disk_percent, parse_count), .preset = "90", .minimum = 1,
     .maximum = 100},
    {ALARMS("overload_lag", overload_lag_ms, parse_duration), .preset = "200ms", .minimum = 10,
     .maximum = MINUTE_MS},
};

static const struct key_table alarm_table = KEY_TABLE(alarm_keys);

static void *place_alarms(struct loader *loader, size_t count)
{
    (void)count;
    return &loader->config->alarms;
}

const struct section_type alarms_section = {
    .kind = "alarms",
    .tables = KEY_TABLES(&alarm_table),
    .settings_size = sizeof(struct alarms_config),
    .place = place_alarms,
};

static bool parse_agentx_socket(const struct value *value, void *field)
{
    const size_t longest = sizeof((struct sockaddr_un *)0)->sun_path - 1;

    /* These are snmpd.conf's forms, which would pass for relative paths. */
    if (value->text[0] != '/' && strchr(value->text, ':'))
        return value_refuse(value, "is not a path; give that of snmpd's Unix socket, such as "
                                   "/var/agentx/master");
    if (!parse_path(value, field))
        return false;
    if (strlen(*(char **)field) > longest)
        return value_refuse(value, "makes a path of more than %zu bytes, too long for a socket",
                            longest);
    return true;
}

static const struct key snmp_keys[] = {
    {KEY(struct snmp_config, "agentx", agentx, parse_agentx_socket)},
};

static const struct key_table snmp_table = KEY_TABLE(snmp_keys);

static void *place_snmp(struct loader *loader, size_t count)
{
    (void)count;
    return &loader->config->snmp;
}

const struct section_type snmp_section = {
    .kind = "snmp",
    .tables = KEY_TABLES(&snmp_table),
    .settings_size = sizeof(struct snmp_config),
    .place = place_snmp,
};
