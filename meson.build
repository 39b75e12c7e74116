project(
  'rc-core', 'c', 'cython',
  version: '0.1.0',
  license: 'BSD-3-Clause',
  meson_version: '>=1.3',
  default_options: ['c_std=c11', 'buildtype=release', 'warning_level=2'],
)

py = import('python').find_installation(pure: false)

subdir('src/core/objects')
core = static_library(
  'rc_core',
  core_interface,
  objects: core_objects,
  c_args: core_args,
  include_directories: core_include,
  dependencies: libm,
  gnu_symbol_visibility: 'hidden',
  install: true,
  install_dir: py.get_install_dir() / 'rc_core' / 'lib',
  install_tag: 'python-runtime',
)
py.install_sources(core_header, subdir: 'rc_core/include')

subdir('src/bindings')

install_subdir(
  'rc_core',
  install_dir: py.get_install_dir(),
  exclude_directories: run_command(
    py, '-c',
    'import pathlib; root = pathlib.Path("rc_core"); ' +
    'print(*(p.relative_to(root).as_posix() for p in root.rglob("__pycache__")))',
    check: true,
  ).stdout().split(),
)
