# The far end of an E1 for tests/wire. It links libpri, which is GPL, and is never installed.
libpri = cc.find_library('pri', has_headers: 'libpri.h', required: get_option('unit_tests'))
if libpri.found()
  executable('e1peer', 'exchange.c', 'main.c', 'wire.c',
    dependencies: [libpri, dependency('spandsp', include_type: 'system')],
  )
endif
