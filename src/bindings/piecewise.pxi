cdef extern from "distributions/laws/piecewise.h" nogil:
    ctypedef struct rc_piecewise:
        const double *edges
        const double *coefficients
        const double *below
        size_t pieces
        int terms, proper

    ctypedef struct rc_summand:
        const double *nodes
        const double *weights
        size_t count
        double spread, factor

    double rc_piecewise_cdf(const rc_piecewise *, double, size_t *, double *)
    double rc_piecewise_quantile(const rc_piecewise *, double)
    double rc_sum_cdf(const rc_piecewise *, const rc_summand *, double, double *)
    double rc_sum_quantile(const rc_piecewise *, const rc_summand *, double, double)
    void rc_power_means(const double *, const double *, size_t, int, double, double *)


def power_means(const double[::1] values not None, const double[::1] weights not None, int order,
                double faint):
    """Three lists; see piecewise.h."""
    require(0 < values.shape[0] == weights.shape[0] and 0 <= order <= 10_000, "an uneven rule")
    cdef Workspace sums = Workspace(3 * order)
    with nogil:
        rc_power_means(&values[0], &weights[0], values.shape[0], order, faint, sums.data)
    return [[sums.data[row * order + k] for k in range(order)] for row in range(3)]


@cython.final
cdef class PiecewiseLaw:
    """See piecewise.h."""

    cdef rc_piecewise law
    cdef tuple arrays

    def __cinit__(self, const double[::1] edges not None,
                  const double[:, ::1] coefficients not None, const double[::1] below not None,
                  bint proper):
        require(edges.shape[0] == below.shape[0] == coefficients.shape[1] + 1 > 1
                and 0 < coefficients.shape[0] < 1000, "pieces of mixed sizes")
        self.arrays = edges, coefficients, below
        self.law = rc_piecewise(&edges[0], &coefficients[0, 0], &below[0], coefficients.shape[1],
                                coefficients.shape[0], proper)

    def cdf(self, const double[:] t not None):
        result = np.empty(t.shape[0])
        cdef double[::1] values = result
        cdef size_t i, piece = 0
        cdef double density
        with nogil:
            for i in range(<size_t> t.shape[0]):
                values[i] = rc_piecewise_cdf(&self.law, t[i], &piece, &density)
        return result

    def ppf(self, const double[:] levels not None):
        result = np.empty(levels.shape[0])
        cdef double[::1] values = result
        cdef Py_ssize_t i
        with nogil:
            for i in range(levels.shape[0]):
                values[i] = rc_piecewise_quantile(&self.law, levels[i])
        return result

    def of_sum(self, const double[::1] nodes not None, const double[::1] weights not None,
               double spread, double factor, const double[:] at not None, const double[:] guesses):
        """The sum's cdf at points or, given guesses, its quantiles at levels."""
        require(0 < nodes.shape[0] == weights.shape[0]
                and (guesses is None or guesses.shape[0] == at.shape[0]), "a sum of mixed sizes")
        cdef rc_summand other = rc_summand(&nodes[0], &weights[0], nodes.shape[0], spread, factor)
        result = np.empty(at.shape[0])
        cdef double[::1] values = result
        cdef double density
        cdef Py_ssize_t i
        with nogil:
            for i in range(at.shape[0]):
                if guesses is None:
                    values[i] = rc_sum_cdf(&self.law, &other, at[i], &density)
                else:
                    values[i] = rc_sum_quantile(&self.law, &other, at[i], guesses[i])
        return result
