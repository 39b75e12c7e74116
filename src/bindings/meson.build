py.extension_module(
  '_core',
  '_core.pyx',
  cython_args: ['-X', 'boundscheck=False,wraparound=False,cdivision=True,auto_pickle=False'],
  c_args: ['-ffp-contract=off', '-DRC_VERSION="@0@"'.format(meson.project_version())],
  include_directories: core_include,
  link_with: core,
  dependencies: libm,
  install: true,
  subdir: 'rc_core',
)
