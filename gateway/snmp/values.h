/* What objects and notifications share: the arcs of etc/RAILGATE-MIB.txt, and its types. */
#pragma once

/* net-snmp needs this order. */
/* clang-format off */
#include <net-snmp/net-snmp-config.h>
#include <net-snmp/net-snmp-includes.h>
#include <net-snmp/agent/net-snmp-agent-includes.h>
/* clang-format on */

#include "base/snapshot.h"

/* railgateMIB, under netSnmpPlaypen. To move it, change this and the MIB's MODULE-IDENTITY. */
#define RAILGATE_MIB 1, 3, 6, 1, 4, 1, 8072, 9999, 9999, 103389

#define NOTIFICATIONS RAILGATE_MIB, 0
#define OBJECTS       RAILGATE_MIB, 1
#define IDENTITY      OBJECTS, 1
#define GAUGES        OBJECTS, 2
#define COUNTER_ENTRY OBJECTS, 3, 1
#define PEER_ENTRY    OBJECTS, 4, 1
#define ALARM_ENTRY   OBJECTS, 5, 1
#define EVENT         OBJECTS, 6

/* Stands for two arguments: the arcs, and how many they are. */
#define ARCS(...) (const oid[]){__VA_ARGS__}, sizeof((const oid[]){__VA_ARGS__}) / sizeof(oid)

enum alarm_column {
    ALARM_COLUMN_NAME = 2,
    ALARM_COLUMN_SEVERITY,
    ALARM_COLUMN_SUBJECT,
    ALARM_COLUMN_DETAIL,
    ALARM_COLUMN_RAISED,
};

/* Each copies its value, and is false without memory. */
bool set_text(netsnmp_variable_list *variable, const char *text);
bool set_number(netsnmp_variable_list *variable, u_char type, uint32_t number);
bool set_counter(netsnmp_variable_list *variable, uint64_t number);
bool set_time(netsnmp_variable_list *variable, int64_t since_1970_ms);
bool set_alarm_column(netsnmp_variable_list *variable, const struct alarm_row *alarm, oid column);
