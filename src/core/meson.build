# The C library on its own, with no Python. See docs/embedding.md.
project(
  'rc_core', 'c',
  version: '0.1.0',
  license: 'BSD-3-Clause',
  meson_version: '>=1.3',
  default_options: ['c_std=c11', 'buildtype=release', 'warning_level=2'],
)

subdir('objects')

common = {
  'objects': core_objects,
  'include_directories': core_include,
  'dependencies': libm,
  'gnu_symbol_visibility': 'hidden',
  'install': not meson.is_subproject() or get_option('default_library') != 'static',
}
static = static_library('rc_core', core_interface, c_args: core_args, kwargs: common)
shared = shared_library(
  'rc_core',
  core_interface,
  c_args: core_args + '-DRC_CORE_EXPORTING',
  soversion: 0,
  kwargs: common,
)

rc_core_dep = declare_dependency(
  include_directories: 'include',
  link_with: get_option('default_library') == 'static' ? static : shared,
  dependencies: libm,
  version: meson.project_version(),
)
meson.override_dependency('rc_core', rc_core_dep)

if not meson.is_subproject()
  install_headers(core_header)
  import('pkgconfig').generate(shared, description: 'Random coefficient regression')
  test(
    'kernels',
    executable(
      'check',
      'tests/check.c',
      c_args: core_args,
      include_directories: core_include,
      link_with: static,
      dependencies: libm,
    ),
    timeout: 300,
    verbose: true,
  )
endif
