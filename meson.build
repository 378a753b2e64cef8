project('railgate', 'c',
  version: '0.1.0',
  license: 'BSD-3-Clause',
  meson_version: '>= 1.0',
  default_options: [
    'c_std=c17', 'warning_level=2', 'werror=true', 'buildtype=debugoptimized', 'b_lto=true',
  ],
)

cc = meson.get_compiler('c')
add_project_arguments(
  '-D_GNU_SOURCE',
  '-DRAILGATE_VERSION="@0@"'.format(meson.project_version()),
  '-Wshadow', '-Wformat=2', '-Wmissing-prototypes', '-Wstrict-prototypes', '-Wvla',
  '-Wno-missing-field-initializers',
  language: 'c',
)

# libre's headers change its types and structure sizes by these definitions.
libre = declare_dependency(
  dependencies: dependency('libre', include_type: 'system'),
  compile_args: ['-DHAVE_INTTYPES_H', '-DHAVE_STDBOOL_H', '-DHAVE_INET6'],
)
libbcg729 = dependency('libbcg729', required: get_option('g729'), include_type: 'system')
libev = cc.find_library('ev')
libsystemd = dependency('libsystemd')
threads = dependency('threads')
utf8proc = dependency('libutf8proc')

config_path = get_option('prefix') / get_option('sysconfdir') / 'railgate/railgate.conf'

# Each part is a library that names what it may use. mlpp/ and media/ get no include path into
# gateway/ but the base helpers'.
subdir('gateway/base')
subdir('mlpp')
subdir('media')
gateway_headers = declare_dependency(
  include_directories: ['gateway', '.'],
  dependencies: [base, libre],
)
subdir('recorder')
subdir('gateway')

executable('railgate', 'gateway/main.c', dependencies: [ops, signalling], install: true)
executable('railgatectl', 'gateway/ctl/main.c', dependencies: [ctl, config], install: true)

subdir('bench/load')
subdir('etc')
subdir('systemd')
subdir('tests/e1peer')
subdir('tests/fuzz')
subdir('tests/sim')
subdir('tests/unit')

install_man('man/railgate.8', 'man/railgatectl.8')
install_data('completion/railgatectl',
  install_dir: get_option('datadir') / 'bash-completion/completions',
)
