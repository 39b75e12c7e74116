foreach name : ['_core', 'cython_api']
  py.extension_module(
    name,
    name + '.pyx',
    cython_args: [
      '--module-name', 'rc_core.' + name,
      '-I', meson.project_source_root(),  # for rc_core/cython_api.pxd
      '-X', 'boundscheck=False,wraparound=False,cdivision=True,auto_pickle=False',
    ],
    c_args: exact_args + ['-DRC_VERSION="@0@"'.format(meson.project_version())],
    include_directories: core_include,
    link_with: core,
    dependencies: libm,
    install: true,
    subdir: 'rc_core',
  )
endforeach
