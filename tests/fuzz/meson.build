# Built only by scripts/fuzz, with clang. They are declared in every build so that they are linted.
fuzz_needs = declare_dependency(
  link_with: static_library('fuzz', 'fuzz.c', dependencies: gateway_headers, build_by_default: false),
  link_args: ['-fsanitize=fuzzer', '-Wl,--wrap=log_line'],
  dependencies: gateway_headers,
)
media_inside = declare_dependency(include_directories: '../../media', dependencies: media)
# These use no more of sip/ than its syntax, so the linker drops what would need a host.
sip_reading = declare_dependency(
  sources: ['messages.c', 'bare_host.c'],
  link_args: '-Wl,--gc-sections',
  dependencies: [registrar, sip, media],
)

# The real gateway. What these files define, the linker does not take from the real media.
rig = declare_dependency(
  link_whole: static_library('rig',
    'bare_host.c', 'rig.c', 'rig_idle.c', 'rig_media.c', 'rig_network.c',
    dependencies: gateway_headers,
    build_by_default: false,
  ),
  link_args: '-Wl,--wrap=hash_alloc',
  dependencies: signalling,
)
json_input = declare_dependency(sources: 'json_mutator.c', dependencies: jansson)
no_journal = declare_dependency(sources: 'no_journal.c')
# Not `ops`, which would bring the real host.
commands = declare_dependency(
  sources: files(
    '../../gateway/ops/commands.c', '../../gateway/ops/events.c', '../../gateway/ops/route_view.c',
    '../../gateway/ops/steering.c', '../../gateway/ops/trace_view.c', '../../gateway/ops/views.c',
  ),
  dependencies: ops_shared,
)

fuzz_targets = {
  'config': [config, declare_dependency(link_args: '-Wl,--wrap=tls_files_check')],
  'control': [rig, no_journal, commands, json_input],
  'dialog': [rig, no_journal],
  'info': [sip_reading],
  'journal': [rig, json_input],
  'pseudowire': [media_inside],
  'q921': [dss1_syntax, declare_dependency(sources: 'bare_host.c')],
  'q931': [dss1_syntax],
  'rtp': [media_inside],
  'sdp': [sip_reading],
  'sip': [sip_reading, declare_dependency(sources: 'sip_fields.c')],
  'uui': [eirene],
}
foreach name, needs : fuzz_targets
  executable('fuzz_' + name, name + '.c', dependencies: [fuzz_needs, needs], build_by_default: false)
endforeach
