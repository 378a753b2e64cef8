# Not pkg-config's netsnmp-agent, which would also link all of snmpd's own MIB modules.
snmp_needs = [gateway_headers, host, cc.find_library('netsnmpagent'), cc.find_library('netsnmp')]

snmp = declare_dependency(
  link_with: static_library('snmp',
    'notifications.c', 'objects.c', 'subagent.c', 'values.c',
    dependencies: snmp_needs,
  ),
  dependencies: snmp_needs,
)
