cdef extern from "mixture/likelihood.h" nogil:
    enum:
        RC_MAX_RANDOM
        RC_MOST_ARRAYS

    ctypedef struct rc_mixture_shape:
        int components, columns, random

    ctypedef struct rc_units:
        size_t count
        int random, own
        const double *arrays[RC_MOST_ARRAYS]
        size_t lengths[RC_MOST_ARRAYS]

    ctypedef struct rc_posterior:
        double *logs
        double *means
        double *covariances

    ctypedef struct rc_likelihood:
        int (*accepts)(const rc_units *) noexcept nogil
        size_t (*work_size)(const rc_units *, int) noexcept nogil
        double (*sums)(const rc_units *, const double *, int, size_t, size_t, double *,
                       double *) noexcept nogil
        void (*describe)(const rc_units *, const double *, int, size_t, size_t,
                         const rc_posterior *, double *) noexcept nogil

    const rc_likelihood *rc_likelihood_named(const char *)
    size_t rc_mixture_width(rc_mixture_shape)

MAX_RANDOM = RC_MAX_RANDOM


cdef rc_mixture_shape mixture_shape(components, Py_ssize_t columns, int random) except *:
    require(1 <= random <= RC_MAX_RANDOM and random <= columns < 2000 and 1 <= components <= 4096,
            "a mixture out of range")
    return rc_mixture_shape(components, columns, random)


@cython.final
cdef class NativeLikelihood:
    """Any likelihood of likelihood.h, with its data. None stands for an empty array.

    Sums are taken over `stride` units at a time, so that threads can share them to the bit.
    """

    cdef const rc_likelihood *kind
    cdef rc_units units
    cdef list held
    cdef readonly size_t count, stride

    def __cinit__(self, str name not None, size_t count, int random, int own, arrays,
                  size_t stride):
        cdef const double[::1] flat
        self.kind, self.count, self.stride = rc_likelihood_named(name.encode()), count, stride
        mixture_shape(1, <Py_ssize_t> random + own, random)
        self.held = [np.ascontiguousarray([] if a is None else a, float).ravel() for a in arrays]
        require(self.kind != NULL and 0 < count < 2**40 and 0 < stride < 2**40
                and len(self.held) <= RC_MOST_ARRAYS, "a likelihood out of range")
        self.units.count, self.units.random, self.units.own = count, random, own
        for j, array in enumerate(self.held):
            if array.size:
                flat = array
                self.units.arrays[j], self.units.lengths[j] = &flat[0], array.size
        require(self.kind.accepts(&self.units), "arrays that do not fit the likelihood")

    cdef Workspace room(self, const double[:, ::1] table, size_t first, size_t last):
        require(table is not None and first < last <= self.count, "units out of range")
        cdef rc_mixture_shape shape = mixture_shape(
            table.shape[0], self.units.random + self.units.own, self.units.random)
        require(<size_t> table.shape[1] == rc_mixture_width(shape), "a table of another mixture")
        return Workspace(self.kind.work_size(&self.units, shape.components))

    def sums(self, const double[:, ::1] table, size_t first, size_t last):
        """The log-likelihood of these units, and its derivatives by the table."""
        cdef Workspace work = self.room(table, first, last)
        result = np.empty((table.shape[0], table.shape[1]))
        cdef double[:, ::1] gradient = result
        cdef double value
        with nogil:
            value = self.kind.sums(&self.units, &table[0, 0], table.shape[0], first, last,
                                   &gradient[0, 0], work.data)
        return value, result

    def describe(self, const double[:, ::1] table, size_t first, size_t last, bint moments):
        """For each of these units and each component: the log and, with `moments`, the rest."""
        cdef Workspace work = self.room(table, first, last)
        require(self.kind.describe != NULL, "a likelihood with no posterior")
        shape, p = (last - first, table.shape[0]), self.units.random
        results = [np.empty(shape + (p,) * j) for j in range(3 if moments else 1)]
        cdef double[:, ::1] logs = results[0]
        cdef rc_posterior posterior = rc_posterior(&logs[0, 0], NULL, NULL)
        cdef double[::1] means, covariances
        if moments:
            means, covariances = results[1].ravel(), results[2].ravel()
            posterior.means, posterior.covariances = &means[0], &covariances[0]
        with nogil:
            self.kind.describe(&self.units, &table[0, 0], table.shape[0], first, last, &posterior,
                               work.data)
        return results
