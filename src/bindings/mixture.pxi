cdef extern from "mixture.h" nogil:
    enum:
        RC_MAX_RANDOM

    ctypedef struct rc_mixture_shape:
        int components, columns, random

    ctypedef struct rc_mixture_prior:
        double mean_precision, scale, own, shared

    size_t rc_mixture_width(rc_mixture_shape)
    size_t rc_mixture_work_size(rc_mixture_shape)
    size_t rc_mixture_parameters(rc_mixture_shape)
    double rc_mixture_sums(rc_mixture_shape, const double *, const double *, const double *,
                           size_t, size_t, double *, double *)
    void rc_mixture_unpack(rc_mixture_shape, const double *, const double *, double *)
    double rc_mixture_gradient(rc_mixture_shape, rc_mixture_prior, const double *,
                               const double *, const double *, double *, double *)

MAX_RANDOM = RC_MAX_RANDOM


@cython.final
cdef class MixtureKernel:
    """The likelihood of mixture.h on `data`, which has one row for each column and y last."""

    cdef rc_mixture_shape shape
    cdef const double[:, ::1] data
    cdef const double[::1] floor
    cdef Py_ssize_t width

    def __cinit__(self, const double[:, ::1] data not None, int random, int components,
                  const double[::1] floor not None):
        require(1 <= random <= RC_MAX_RANDOM and random < data.shape[0] <= 1000
                and data.shape[1] > 0 and 1 <= components <= 4096
                and floor.shape[0] == random * (random + 1) // 2, "a mixture out of range")
        self.shape = rc_mixture_shape(components, data.shape[0] - 1, random)
        self.data, self.floor = data, floor
        self.width = rc_mixture_width(self.shape)

    cdef int check_table(self, const double[:, ::1] table) except -1:
        return require(table.shape[0] == self.shape.components and table.shape[1] == self.width,
                       "a table of another mixture")

    cdef int check_parameters(self, const double[::1] parameters) except -1:
        return require(<size_t> parameters.shape[0] == rc_mixture_parameters(self.shape),
                       "the parameters of another mixture")

    def unpack(self, const double[::1] parameters):
        self.check_parameters(parameters)
        result = np.empty((self.shape.components, self.width))
        cdef double[:, ::1] table = result
        rc_mixture_unpack(self.shape, &parameters[0], &self.floor[0], &table[0, 0])
        return result

    def sums(self, const double[:, ::1] table, size_t first, size_t last,
             const double[::1] weights=None):
        """The log-likelihood of these rows, and its derivatives by the table."""
        self.check_table(table)
        require(first < last <= <size_t> self.data.shape[1], "rows out of range")
        require(weights is None or weights.shape[0] == self.data.shape[1], "too few weights")
        cdef const double *counts = NULL
        if weights is not None:
            counts = &weights[first]
        result = np.empty((self.shape.components, self.width))
        cdef double[:, ::1] slopes = result
        cdef Workspace work = Workspace(rc_mixture_work_size(self.shape))
        cdef double value
        with nogil:
            value = rc_mixture_sums(self.shape, &table[0, 0], &self.data[0, first], counts,
                                    self.data.shape[1], last - first, &slopes[0, 0], work.data)
        return value, result

    def gradient(self, tuple prior, const double[::1] parameters, const double[:, ::1] table,
                 const double[:, ::1] slopes):
        """The prior's terms, and the gradient of those minus the log-likelihood."""
        self.check_parameters(parameters)
        self.check_table(table)
        self.check_table(slopes)
        result = np.empty(parameters.shape[0])
        cdef double[::1] out = result
        cdef Workspace work = Workspace(rc_mixture_work_size(self.shape))
        cdef rc_mixture_prior terms = rc_mixture_prior(prior[0], prior[1], prior[2], prior[3])
        value = rc_mixture_gradient(self.shape, terms, &parameters[0], &table[0, 0],
                                    &slopes[0, 0], &out[0], work.data)
        return value, result
