project(
  'rc-core', 'c', 'cython',
  version: '0.1.0',
  license: 'BSD-3-Clause',
  meson_version: '>=1.3',
  default_options: ['c_std=c11', 'buildtype=release', 'warning_level=2'],
)

py = import('python').find_installation(pure: false)
cc = meson.get_compiler('c')
if cc.get_id() not in ['gcc', 'clang']
  error('rc-core needs GCC or Clang: its kernels use their vector types.')
endif

foreach macro : ['__FAST_MATH__', '__ASSOCIATIVE_MATH__', '__RECIPROCAL_MATH__', '__FINITE_MATH_ONLY__']
  if cc.get_define(macro) not in ['', '0']
    error('Take -ffast-math, and the flags that it implies, out of CFLAGS: they ruin double-double sums.')
  endif
endforeach

subdir('src/core')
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
