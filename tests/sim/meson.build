if get_option('unit_tests').disabled()
  subdir_done()
endif

# What these files define, the linker does not take from the real media and log.
simulate = executable('simulate',
  'absent.c', 'audit.c', 'conformance.c', 'conformance_table.c', 'host.c', 'main.c', 'media.c',
  'memory.c', 'phone.c', 'phone_callee.c', 'phone_caller.c', 'phone_talk.c',
  'phone_transactions.c', 'run.c', 'site.c', 'store.c', 'wire.c', 'world.c',
  dependencies: [signalling, dependency('dl')],
)
