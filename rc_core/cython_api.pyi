"""The C interface, for ``cimport rc_core.cython_api``. It has nothing to call from Python."""
