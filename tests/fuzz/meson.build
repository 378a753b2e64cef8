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

fuzz_targets = {
  'config': [config, declare_dependency(link_args: '-Wl,--wrap=tls_files_check')],
  'info': [sip_reading],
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
