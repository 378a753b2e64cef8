if get_option('unit_tests').disabled()
  subdir_done()
endif

# What these files define, the linker does not take from the real media and log.
simulate = executable('simulate',
  'absent.c', 'audit.c', 'conformance.c', 'conformance_table.c', 'host.c', 'journal.c', 'main.c',
  'media.c', 'memory.c', 'phone.c', 'phone_callee.c', 'phone_caller.c', 'phone_talk.c',
  'phone_transactions.c', 'run.c', 'site.c', 'store.c', 'wire.c', 'world.c',
  link_args: '-Wno-lto-type-mismatch', # what absent.c defines never returns, so has no true type
  dependencies: [signalling, dependency('dl')],
)

test('sim-seeds-1', simulate, args: ['run', '1', '45'], timeout: 120)
test('sim-seeds-2', simulate, args: ['run', '46', '90'], timeout: 120)
test('sim-wall-clock', simulate, args: ['clock', '1', '4'], timeout: 120)
