cdef extern from "reference_tilt.h" nogil:
    enum:
        RC_MAX_TILT
        RC_TILT_GROWTH
        RC_INVERSE_GAUSSIAN

    ctypedef struct rc_point:
        double z, lower, upper

    ctypedef struct rc_smooth:
        double below, above, knee
        double shape[4]
        int family, order
        double alpha[RC_MAX_TILT]
        double root_beta[RC_MAX_TILT]
        double multipliers[RC_MAX_TILT + 1]

    ctypedef struct rc_dual:
        int size

    double rc_smooth_log_density(const rc_smooth *, rc_point)
    double rc_tilt_exponent(const rc_smooth *, double)
    double rc_smooth_height(const rc_smooth *, double, rc_point *)
    size_t rc_smooth_edges(const rc_smooth *, double, double, double, double, double, double *)
    size_t rc_smooth_edges_work_size()
    size_t rc_dual_size(int, size_t)
    rc_dual rc_dual_build(const rc_smooth *, const double *, const double *, size_t, double *)
    int rc_dual_newton(const rc_dual *, double *, double, double, int, double *)
    double rc_dual_misfit(const rc_dual *, const double *)

cdef extern from "families.h" nogil:
    double rc_generalized_gamma(double, double, double *)

TILT_GROWTH = RC_TILT_GROWTH


def generalized_gamma(double q, double second):
    """Sigma, and the first and third differences; see families.h."""
    cdef double differences[3]
    require(1e-30 < fabs(q) < 1e30, "a shape out of range")
    sigma = rc_generalized_gamma(q, second, differences)
    return sigma, differences[0], differences[2]


@cython.final
cdef class SmoothLaw:
    """The rc_smooth of smooth.h. A `tilt` is the knee, alpha, root_beta and the multipliers."""

    cdef rc_smooth law

    def __cinit__(self, double below, double above, int family, tuple shape not None, tuple tilt):
        cdef list alpha, root_beta, multipliers
        cdef int k
        require(0 <= family <= RC_INVERSE_GAUSSIAN and len(shape) <= 4, "an unknown family")
        self.law.below, self.law.above, self.law.family = below, above, family
        for k in range(len(shape)):
            self.law.shape[k] = shape[k]
        if tilt is None:
            return
        self.law.knee, alpha, root_beta, multipliers = tilt
        require(1 < len(multipliers) <= RC_MAX_TILT + 1
                and len(root_beta) > len(multipliers) // 2 <= len(alpha), "a tilt out of range")
        self.law.order = len(multipliers) - 1
        for k in range(len(multipliers)):
            self.law.multipliers[k] = multipliers[k]
        for k in range(len(multipliers) // 2):
            self.law.alpha[k], self.law.root_beta[k + 1] = alpha[k], root_beta[k + 1]

    def exponent(self, double z):
        return rc_tilt_exponent(&self.law, z)

    def log_density(self, const double[::1] z not None, const double[::1] lower not None,
                    const double[::1] upper not None):
        require(z.shape[0] == lower.shape[0] == upper.shape[0], "points of mixed sizes")
        result = np.empty(z.shape[0])
        cdef double[::1] logs = result
        cdef Py_ssize_t i
        with nogil:
            for i in range(z.shape[0]):
                logs[i] = rc_smooth_log_density(&self.law, rc_point(z[i], lower[i], upper[i]))
        return result

    def at(self, const double[::1] v not None):
        """Four rows: the height, and each point's z, lower and upper."""
        result = np.empty((4, v.shape[0]))
        cdef double[:, ::1] rows = result
        cdef rc_point point
        cdef Py_ssize_t i
        with nogil:
            for i in range(v.shape[0]):
                rows[0, i] = rc_smooth_height(&self.law, v[i], &point)
                rows[1, i], rows[2, i], rows[3, i] = point.z, point.lower, point.upper
        return result

    def edges(self, double low, double high, double change, double depth, double fine_depth):
        cdef Workspace work = Workspace(rc_smooth_edges_work_size())
        cdef size_t count
        with nogil:
            count = rc_smooth_edges(&self.law, low, high, change, depth, fine_depth, work.data)
        result = np.empty(count)
        cdef double[::1] found = result
        memcpy(&found[0], work.data, count * sizeof(double))
        return result


@cython.final
cdef class Dual:
    """The problem of reference_tilt.h. Its table is also its workspace: one thread may use it."""

    cdef rc_dual dual
    cdef Workspace table

    def __cinit__(self, SmoothLaw law not None, const double[::1] v not None,
                  const double[::1] weights not None):
        require(law.law.order > 0 and 0 < v.shape[0] == weights.shape[0], "no tilt to find")
        self.table = Workspace(rc_dual_size(law.law.order, v.shape[0]))
        with nogil:
            self.dual = rc_dual_build(&law.law, &v[0], &weights[0], v.shape[0], self.table.data)

    def newton(self, double[::1] multipliers not None, double barrier, double tolerance,
               int iterations, double budget):
        """Improves the multipliers in place. Returns whether it converged, and the budget left."""
        require(multipliers.shape[0] == self.dual.size, "the multipliers of another tilt")
        cdef bint done
        with nogil:
            done = rc_dual_newton(&self.dual, &multipliers[0], barrier, tolerance, iterations,
                                  &budget)
        return done, budget

    def misfit(self, const double[::1] multipliers not None):
        require(multipliers.shape[0] == self.dual.size, "the multipliers of another tilt")
        return rc_dual_misfit(&self.dual, &multipliers[0])
