core_include = include_directories('.')
libm = cc.find_library('m', required: false)

# Contracting a * b + c would silently drop the low word of a double-double.
core_args = ['-ffp-contract=off', '-fno-math-errno', '-Wshadow', '-Wvla', '-Wpedantic']

if host_machine.cpu_family() == 'x86_64'
  levels = {'baseline': [], 'avx2': ['-mavx2', '-mfma'], 'avx512': ['-mavx512f', '-mfma']}
elif host_machine.cpu_family() == 'aarch64'
  levels = {'neon': []}
else
  levels = {'baseline': []}
endif

kernels = files(
  'kernels/angular_sums.c',
  'kernels/backprojection.c',
  'kernels/dual.c',
  'kernels/influence.c',
  'kernels/line.c',
  'kernels/mixture_sums.c',
  'kernels/rough_mixture_sums.c',
  'kernels/survey.c',
  'kernels/table.c',
  'kernels/triangle.c',
)
# Compiled twice for each level: in double-double and in double.
tiered_kernels = files('kernels/differences.c', 'kernels/power_sums.c', 'kernels/recursion.c')

kernel_objects = []
foreach level, flags : levels
  foreach tier : [
    ['dd', kernels + tiered_kernels, []],
    ['double', tiered_kernels, ['-DRC_PLAIN_DOUBLE']],
  ]
    kernel_objects += static_library(
      level + '_' + tier[0],
      tier[1],
      c_args: core_args + flags + tier[2] + ['-DRC_LEVEL=' + level],
      gnu_symbol_visibility: 'hidden',
    ).extract_all_objects(recursive: false)
  endforeach
endforeach

core = static_library(
  'rc_core',
  'angular.c',
  'batch.c',
  'covariance.c',
  'descent.c',
  'dispatch.c',
  'families.c',
  'fixed_point.c',
  'gauss.c',
  'group_likelihood.c',
  'groups.c',
  'hausdorff.c',
  'long_differences.c',
  'mixture.c',
  'mixture_fit.c',
  'moments.c',
  'piecewise.c',
  'public.c',
  'recurrence.c',
  'reference_tilt.c',
  'smooth.c',
  'tilt.c',
  'triangle.c',
  objects: kernel_objects,
  c_args: core_args,
  dependencies: libm,
  gnu_symbol_visibility: 'hidden',
  install: true,
  install_dir: py.get_install_dir() / 'rc_core' / 'lib',
  install_tag: 'python-runtime',
)

py.install_sources('include/rc_core.h', subdir: 'rc_core/include')
