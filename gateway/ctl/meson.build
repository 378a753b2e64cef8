ctl_needs = [ops_shared, config, eirene, spool_folder, store, utf8proc]
# The trace reads messages.
ctl_needs += [dss1_syntax, sip_syntax]

ctl = declare_dependency(
  link_with: static_library('ctl',
    'cdr.c', 'cdr_view.c', 'cells.c', 'client.c', 'command.c', 'command_line.c', 'confirmations.c',
    'csv.c', 'database.c', 'essentials.c', 'follow.c', 'help.c', 'inspect.c', 'ladder.c',
    'option_values.c', 'pcap.c', 'show.c', 'show_consoles.c', 'spool.c', 'table.c', 'trace.c',
    'traced.c', 'uui.c',
    c_args: '-DINSTALLED_CONFIG="@0@"'.format(config_path),
    dependencies: ctl_needs,
  ),
  dependencies: ctl_needs,
)
