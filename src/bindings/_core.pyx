"""Bindings of the C core: check shapes, allocate, release the GIL, translate the status."""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from cpython.long cimport PyLong_AsUnsignedLongLongMask
from cpython.mem cimport PyMem_Free, PyMem_Malloc, PyMem_Realloc
from libc.math cimport INFINITY, NAN, fabs, isfinite, isnan, isnormal, ldexp, log2
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy, memset

from fractions import Fraction
from math import prod

import numpy as np

from rc_core import _storage
from rc_core._base._errors import IdentificationError, InputError


cdef extern from "base/base.h":
    const char *RC_VERSION
    enum:
        RC_MAX_ORDER
        RC_MIN_ROWS
        RC_CHUNK_ROWS

    ctypedef enum rc_status:
        RC_OK
        RC_BAD_ARGUMENT
        RC_NOT_FINITE
        RC_TOO_FEW_ROWS
        RC_CONSTANT_X
        RC_CONSTANT_X_SQUARED
        RC_UNSUPPORTED_SIMD

    ctypedef enum rc_tier:
        RC_DOUBLE
        RC_DOUBLE_DOUBLE

    ctypedef struct rc_dd:
        double hi, lo

cdef extern from "base/dispatch.h":
    const char *rc_simd_available(int index)
    const char *rc_simd_level()
    rc_status rc_simd_select(const char *name)

VERSION = RC_VERSION.decode()
MAX_ORDER = RC_MAX_ORDER
MIN_ROWS = RC_MIN_ROWS
CHUNK_ROWS = RC_CHUNK_ROWS


class NotFiniteError(InputError):
    """The data hold a NaN or an infinity; the caller finds out where."""


cdef int check(rc_status status) except -1:
    if status == RC_OK:
        return 0
    if status == RC_NOT_FINITE:
        raise NotFiniteError("x or y holds a missing or infinite value.")
    if status == RC_TOO_FEW_ROWS:
        raise InputError(f"Too few rows: at least {RC_MIN_ROWS} are needed.")
    if status == RC_CONSTANT_X:
        raise IdentificationError(
            "x is constant, so the slope cannot be told from the intercept. x must vary."
        )
    if status == RC_CONSTANT_X_SQUARED:
        raise IdentificationError(
            "Every x is equally far from the center (as when x = ±1), so x² is constant and the "
            "slope's variance cannot be told from the intercept's. If the coefficients are "
            "independent at another origin of x, give that as the center."
        )
    raise InputError("An argument of the compiled core is out of range.")


cdef int require(bint condition, str what) except -1:
    if not condition:
        raise InputError(f"The compiled core was given {what}.")
    return 0


@cython.final
cdef class Workspace:
    """Scratch memory, freed with the object."""

    cdef double *data

    def __cinit__(self, size_t doubles):
        self.data = <double *> PyMem_Malloc((doubles + 1) * sizeof(double))
        if not self.data:
            raise MemoryError

    def __dealloc__(self):
        PyMem_Free(self.data)


def simd_levels():
    """The instruction sets this CPU runs, slowest first."""
    levels = []
    while rc_simd_available(len(levels)):
        levels.append(rc_simd_available(len(levels)).decode())
    return levels


def simd_level():
    return rc_simd_level().decode()


def select_simd(str name):
    if rc_simd_select(name.encode(errors="replace")) != RC_OK:
        raise InputError(
            f"RC_CORE_SIMD is {name!r}, but this CPU runs only {', '.join(simd_levels())}. "
            "Choose one of those, or unset it."
        )


include "moments.pxi"
include "extended.pxi"
include "batch.pxi"
include "groups.pxi"
include "hausdorff.pxi"
include "fixed_point.pxi"
include "longs.pxi"
include "gauss.pxi"
include "tilt.pxi"
include "rows.pxi"
include "passes.pxi"
include "small.pxi"
include "smooth.pxi"
include "candidates.pxi"
include "laws.pxi"
include "piecewise.pxi"
include "likelihood.pxi"
include "mixture.pxi"
include "normal_groups.pxi"
include "angular.pxi"
include "delimited.pxi"
