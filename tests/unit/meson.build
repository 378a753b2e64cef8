cmocka = dependency('cmocka', required: get_option('unit_tests'))
if not cmocka.found()
  subdir_done()
endif

foreach part : ['base', 'config', 'dss1', 'eirene', 'journal', 'media', 'mlpp', 'ops', 'recorder', 'registrar', 'signalling', 'spool', 'store', 'trace']
  subdir(part)
endforeach
