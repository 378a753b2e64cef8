#include "snmp/values.h"

bool set_text(netsnmp_variable_list *variable, const char *text)
{
    return snmp_set_var_typed_value(variable, ASN_OCTET_STR, text, strlen(text)) == 0;
}

bool set_number(netsnmp_variable_list *variable, u_char type, uint32_t number)
{
    return snmp_set_var_typed_integer(variable, type, number) == 0;
}

bool set_counter(netsnmp_variable_list *variable, uint64_t number)
{
    struct counter64 halves = {.high = number >> 32, .low = number & UINT32_MAX};

    return snmp_set_var_typed_value(variable, ASN_COUNTER64, &halves, sizeof halves) == 0;
}

/* RFC 2579's DateAndTime, in UTC. */
bool set_time(netsnmp_variable_list *variable, int64_t since_1970_ms)
{
    time_t seconds = since_1970_ms / 1000;
    struct tm utc = {0};

    gmtime_r(&seconds, &utc);

    int year = utc.tm_year + 1900;
    uint8_t tenths = since_1970_ms % 1000 / 100;
    uint8_t octets[11] = {year >> 8,  year & 0xff, utc.tm_mon + 1, utc.tm_mday, utc.tm_hour,
                          utc.tm_min, utc.tm_sec,  tenths,         '+'};

    return snmp_set_var_typed_value(variable, ASN_OCTET_STR, octets, sizeof octets) == 0;
}

bool set_alarm_column(netsnmp_variable_list *variable, const struct alarm_row *alarm, oid column)
{
    switch (column) {
    case ALARM_COLUMN_NAME:
        return set_text(variable, alarm_name(alarm->kind));
    case ALARM_COLUMN_SEVERITY:
        return set_number(variable, ASN_INTEGER, alarm_severity(alarm->kind) + 1);
    case ALARM_COLUMN_SUBJECT:
        return set_text(variable, alarm->subject);
    case ALARM_COLUMN_DETAIL:
        return set_text(variable, alarm->detail);
    default:
        return set_time(variable, alarm->raised_at);
    }
}
