ctl_needs = [ops_shared, config, eirene, spool_folder, store, utf8proc]
# The trace reads messages.
ctl_needs += [dss1_syntax, sip_syntax]

ctl = declare_dependency(
  link_with: static_library('ctl',
    'cells.c', 'client.c', 'command.c', 'command_line.c', 'confirmations.c', 'help.c',
    'option_values.c', 'show.c', 'show_consoles.c', 'spool.c', 'table.c', 'uui.c',
    'essentials.c', 'ladder.c', 'pcap.c', 'trace.c', 'traced.c',
    'cdr.c', 'cdr_view.c', 'csv.c', 'database.c', 'follow.c', 'inspect.c',
    dependencies: ctl_needs,
  ),
  dependencies: ctl_needs,
)
