# Compiles the core, for its own project and for the Python package's.
cc = meson.get_compiler('c')
if cc.get_id() not in ['gcc', 'clang']
  error('rc-core needs GCC or Clang: its kernels use their vector types.')
endif

foreach macro : ['__FAST_MATH__', '__ASSOCIATIVE_MATH__', '__RECIPROCAL_MATH__', '__FINITE_MATH_ONLY__']
  if cc.get_define(macro) not in ['', '0']
    error('Take -ffast-math, and the flags that it implies, out of CFLAGS: they ruin double-double sums.')
  endif
endforeach

core_include = include_directories('..')
core_header = files('../include/rc_core.h')
libm = cc.find_library('m', required: false)
assert(
  import('fs').read(core_header[0]).contains('RC_CORE_VERSION "@0@"'.format(meson.project_version())),
  'rc_core.h has another version than the project.',
)

# Clang does not announce its unsafe flags, nor meson a parent project's, so they are undone here.
# Contracting a * b + c would silently drop the low word of a double-double. That flag stands
# twice, since -fno-fast-math resets it, and Clang warns if that is from 'fast'.
exact_args = ['-ffp-contract=off', '-fno-fast-math', '-fno-unsafe-math-optimizations', '-ffp-contract=off']
core_args = exact_args + ['-fno-math-errno', '-Wshadow', '-Wvla', '-Wpedantic']

levels = {host_machine.cpu_family() == 'aarch64' ? 'neon' : 'baseline': []}
if host_machine.cpu_family() == 'x86_64'
  # On Windows GCC spills wide vectors to a stack that it has not aligned for them (GCC bug 54412).
  # The assembler can make those moves unaligned ones; if it is too old, AVX is left out.
  spills = []
  if cc.get_id() == 'gcc' and host_machine.system() in ['windows', 'cygwin']
    spills = ['-Wa,-muse-unaligned-vector-move']
  endif
  if get_option('avx') and cc.has_multi_arguments(spills)
    levels += {'avx2': ['-mavx2', '-mfma'], 'avx512': ['-mavx512f', '-mfma']}
  else
    core_args += ['-DRC_BASELINE_ONLY', '-mno-avx']
  endif
  core_args += cc.get_supported_arguments(spills)
endif

kernels = files(
  '../base/table.c',
  '../density/kernels/angular_sums.c',
  '../density/kernels/backprojection.c',
  '../distributions/methods/kernels/dual.c',
  '../likelihoods/kernels/exact_rows.c',
  '../likelihoods/kernels/exact_rows_single.c',
  '../likelihoods/kernels/interval_rows.c',
  '../moments/kernels/influence.c',
  '../moments/kernels/limb_sums.c',
  '../moments/kernels/line.c',
  '../moments/kernels/survey.c',
  '../numerics/kernels/build_rows.c',
  '../numerics/kernels/sum_rows.c',
)
# Compiled twice for each level: in double-double and in double.
tiered_kernels = files(
  '../distributions/methods/kernels/differences.c',
  '../moments/kernels/power_sums.c',
  '../moments/kernels/recursion.c',
)
plain = files(
  '../base/dispatch.c',
  '../density/angular.c',
  '../distributions/laws/families.c',
  '../distributions/laws/piecewise.c',
  '../distributions/laws/smooth.c',
  '../distributions/laws/smooth_integrals.c',
  '../distributions/methods/candidates.c',
  '../distributions/methods/gauss.c',
  '../distributions/methods/hausdorff.c',
  '../distributions/methods/matching.c',
  '../distributions/methods/reference_tilt.c',
  '../distributions/methods/scale_mixture.c',
  '../distributions/methods/tilt.c',
  '../distributions/reading/long_differences.c',
  '../distributions/reading/recurrence.c',
  '../distributions/reading/standard_moments.c',
  '../distributions/reconstruction.c',
  '../likelihoods/classes.c',
  '../likelihoods/exact.c',
  '../likelihoods/groups.c',
  '../likelihoods/intervals.c',
  '../likelihoods/normal.c',
  '../likelihoods/known.c',
  '../mixture/mixture.c',
  '../mixture/tied.c',
  '../mixture/fit.c',
  '../moments/batch.c',
  '../moments/covariance.c',
  '../moments/extended.c',
  '../moments/fixed_point.c',
  '../moments/moments.c',
  '../moments/wide.c',
  '../numerics/descent.c',
  '../numerics/eigen.c',
  '../numerics/group_sums.c',
  '../numerics/long.c',
  '../numerics/long_vectors.c',
  '../numerics/median.c',
  '../numerics/root.c',
  '../numerics/pass.c',
  '../numerics/special.c',
  '../numerics/triangle.c',
)

# Workspaces are doubles, and these files keep other types in them too.
groups = [['plain', plain, ['-fno-strict-aliasing']]]
foreach level, flags : levels
  groups += [
    [level + '_dd', kernels + tiered_kernels, flags + ['-DRC_LEVEL=' + level]],
    [level + '_double', tiered_kernels, flags + ['-DRC_LEVEL=' + level, '-DRC_PLAIN_DOUBLE']],
  ]
endforeach

core_objects = []
foreach group : groups
  core_objects += static_library(
    group[0],
    group[1],
    c_args: core_args + group[2],
    include_directories: core_include,
    gnu_symbol_visibility: 'hidden',
    pic: true,
    build_by_default: false,
  ).extract_all_objects(recursive: false)
endforeach

# Each library compiles this itself, since only a shared one exports its functions.
core_interface = files('../public.c')
