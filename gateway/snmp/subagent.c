#include "snmp/subagent.h"

#include "snmp/notifications.h"

#include <errno.h>
#include <net-snmp/agent/agent_callbacks.h>
#include <net-snmp/library/large_fd_set.h>
#include <sys/un.h>

#include "base/counters.h"
#include "base/log.h"
#include "base/text.h"
#include "host/side_thread.h"
#include "snmp/objects.h"

enum {
    RECONNECT_SECONDS = 1,
    PATIENCE_SECONDS = 10, /* for each answer of snmpd's */
};

static struct side_thread thread;
static char address[sizeof "unix:" + sizeof((struct sockaddr_un *)0)->sun_path];

/* The thread's own. */
static netsnmp_session *master; /* NULL while there is no connection */
static bool awaits_confirmation;
static uint32_t sequence_sent;

static int on_connection_change(int major, int minor, void *session, void *unused)
{
    (void)major, (void)unused;
    awaits_confirmation = false;
    if (minor == SNMPD_CALLBACK_INDEX_STOP) {
        master = NULL;
        log_warning(NULL, "snmp: lost snmpd at %s; trying again each second", address);
        return 0;
    }
    master = session;
    log_info(NULL, "snmp: connected to snmpd at %s", address);
    return 0;
}

static int on_library_message(int major, int minor, void *argument, void *unused)
{
    const struct snmp_log_message *message = argument;

    (void)major, (void)minor, (void)unused;
    log_write(message->priority <= LOG_WARNING ? LOG_LEVEL_WARNING : LOG_LEVEL_DEBUG, NULL,
              "snmp: %.*s", (int)strcspn(message->msg, "\n"), message->msg);
    return 0;
}

/* Without an answer the notification stays the oldest, and is sent again. */
static int on_confirmation(int operation, netsnmp_session *session, int request, netsnmp_pdu *pdu,
                           void *unused)
{
    (void)session, (void)request, (void)unused;
    awaits_confirmation = operation == NETSNMP_CALLBACK_OP_RESEND;
    if (operation == NETSNMP_CALLBACK_OP_RECEIVED_MESSAGE) {
        count(pdu->errstat ? COUNT_NOTIFICATIONS_LOST : COUNT_NOTIFICATIONS_SENT);
        notifications_confirm(sequence_sent);
    }
    return 1;
}

/* send_v2trap() would not tell whether snmpd has taken it. */
static void send_notification(void)
{
    netsnmp_pdu *pdu = master && !awaits_confirmation ? notifications_oldest(&sequence_sent) : NULL;

    if (!pdu)
        return;
    pdu->sessid = master->sessid;
    awaits_confirmation = snmp_async_send(master, pdu, on_confirmation, NULL) != 0;
    if (!awaits_confirmation)
        snmp_free_pdu(pdu);
}

/* This leaves out init_snmp(), which would read the system's MIB, certificate and configuration
 * files, and set the locale of the whole process. */
static bool open_library(void)
{
    snmp_enable_calllog();
    snmp_register_callback(SNMP_CALLBACK_LIBRARY, SNMP_CALLBACK_LOGGING, on_library_message, NULL);
    netsnmp_ds_set_boolean(NETSNMP_DS_LIBRARY_ID, NETSNMP_DS_LIB_ALARM_DONT_USE_SIG, 1);
    netsnmp_ds_set_boolean(NETSNMP_DS_LIBRARY_ID, NETSNMP_DS_LIB_DONT_LOAD_HOST_FILES, 1);
    netsnmp_ds_set_boolean(NETSNMP_DS_APPLICATION_ID, NETSNMP_DS_AGENT_NO_CONNECTION_WARNINGS, 1);
    netsnmp_ds_set_string(NETSNMP_DS_APPLICATION_ID, NETSNMP_DS_AGENT_X_SOCKET, address);
    netsnmp_enable_subagent();
    netsnmp_container_init_list();
    if (init_agent("railgate") != 0 || !objects_register())
        return false;
    netsnmp_ds_set_int(NETSNMP_DS_LIBRARY_ID, NETSNMP_DS_LIB_TIMEOUT, PATIENCE_SECONDS);
    netsnmp_ds_set_int(NETSNMP_DS_LIBRARY_ID, NETSNMP_DS_LIB_RETRIES, 0);
    netsnmp_ds_set_int(NETSNMP_DS_APPLICATION_ID, NETSNMP_DS_AGENT_AGENTX_PING_INTERVAL,
                       RECONNECT_SECONDS);
    snmp_register_callback(SNMP_CALLBACK_APPLICATION, SNMPD_CALLBACK_INDEX_START,
                           on_connection_change, NULL);
    snmp_register_callback(SNMP_CALLBACK_APPLICATION, SNMPD_CALLBACK_INDEX_STOP,
                           on_connection_change, NULL);
    /* The subagent connects on this event. */
    snmp_call_callbacks(SNMP_CALLBACK_LIBRARY, SNMP_CALLBACK_POST_READ_CONFIG, NULL);
    if (!master)
        log_warning(NULL, "snmp: cannot reach snmpd at %s; trying again each second", address);
    return true;
}

/* With many calls up, a new connection's descriptor is beyond an ordinary fd_set. */
static void serve_once(void)
{
    netsnmp_large_fd_set readable;
    struct timeval timeout = {0};
    int limit = thread.wake_event + 1;
    int for_ever = 1;

    netsnmp_large_fd_set_init(&readable, FD_SETSIZE);
    NETSNMP_LARGE_FD_ZERO(&readable);
    NETSNMP_LARGE_FD_SET(thread.wake_event, &readable);
    snmp_select_info2(&limit, &readable, &timeout, &for_ever);
    if (netsnmp_large_fd_set_select(limit, &readable, NULL, NULL, for_ever ? NULL : &timeout) > 0)
        snmp_read2(&readable);
    netsnmp_large_fd_set_cleanup(&readable);
    side_thread_rest(&thread, 0);
    snmp_timeout();
    run_alarms();
    netsnmp_check_outstanding_agent_requests();
}

static void run(void)
{
    if (!open_library()) {
        log_error(NULL, "snmp: net-snmp did not start");
        return;
    }
    for (;;) {
        /* Read first, so that all that was queued before the stop is sent. */
        bool stopping = thread.stopping;

        /* The library's timers would now ping, which blocks, though a Unix socket tells of its end
         * by itself; or go on reconnecting, if an earlier greeting broke off. */
        if (master)
            snmp_alarm_unregister_all();
        send_notification();
        if (stopping && !awaits_confirmation)
            break;
        serve_once();
    }
    snmp_close_sessions();
}

static void on_notice(void *owner, const struct notice *notice)
{
    (void)owner;
    if (notifications_add(notice))
        side_thread_wake(&thread);
}

static struct notice_reader reader = {on_notice};

int subagent_start(const char *socket_path)
{
    struct text text = text_in(address, sizeof address);

    text_format(&text, "unix:%s", socket_path);
    if (text.overflowed)
        return ENAMETOOLONG;
    notifications_add_start();
    for (const struct alarm *alarm = alarms_first(); alarm; alarm = alarm->next)
        notifications_add(&(struct notice){NOTICE_ALARM_RAISED, alarm});

    int error = side_thread_start(&thread, run);

    if (!error)
        notice_subscribe(&reader);
    return error;
}

void subagent_stop(void)
{
    notice_unsubscribe(&reader);
    side_thread_stop(&thread);
}
