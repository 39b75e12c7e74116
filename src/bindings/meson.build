foreach name : ['_core', 'cython_api']
  py.extension_module(
    name,
    name + '.pyx',
    cython_args: [
      '--module-name', 'rc_core.' + name,
      '-X', 'boundscheck=False,wraparound=False,cdivision=True,auto_pickle=False',
    ],
    c_args: ['-ffp-contract=off', '-DRC_VERSION="@0@"'.format(meson.project_version())],
    include_directories: core_include,
    link_with: core,
    dependencies: libm,
    install: true,
    subdir: 'rc_core',
  )
endforeach

py.install_sources('cython_api.pxd', subdir: 'rc_core')
