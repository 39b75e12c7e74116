cdef extern from "distributions/laws/smooth.h" nogil:
    enum:
        RC_MAX_TILT
        RC_MAX_SHAPE
        RC_MAX_COMPONENTS
        RC_TILT_GROWTH
        RC_SCALE_MIXTURE

    ctypedef struct rc_point:
        double z, lower, upper

    ctypedef struct rc_smooth:
        double below, above, knee, damping, offset
        double shape[RC_MAX_SHAPE]
        int family, order
        double alpha[RC_MAX_TILT]
        double root_beta[RC_MAX_TILT]
        double multipliers[RC_MAX_TILT + 1]
        const rc_smooth *next

    double rc_smooth_reach(const rc_smooth *, int)
    double rc_smooth_log_density(const rc_smooth *, rc_point)
    double rc_tilt_exponent(const rc_smooth *, double)
    double rc_smooth_height(const rc_smooth *, double, rc_point *)
    size_t rc_smooth_edges(const rc_smooth *, double, double, double, double *)
    size_t rc_smooth_edges_work_size()

MAX_TILT = RC_MAX_TILT
TILT_GROWTH = RC_TILT_GROWTH


@cython.final
cdef class SmoothLaw:
    """The rc_smooth of smooth.h.

    A `tilt` is the knee, the damping, alpha, root_beta and the multipliers.
    """

    cdef rc_smooth law
    cdef SmoothLaw rest

    def __cinit__(self, double below, double above, int family, tuple shape not None, tuple tilt):
        cdef list alpha, root_beta, multipliers
        cdef int k
        require(0 <= family <= RC_SCALE_MIXTURE and len(shape) <= RC_MAX_SHAPE, "an unknown family")
        self.law.below, self.law.above, self.law.family = below, above, family
        for k in range(len(shape)):
            self.law.shape[k] = shape[k]
        require(family != RC_SCALE_MIXTURE or 1 <= self.law.shape[2] <= RC_MAX_COMPONENTS,
                "a mixture out of range")
        if tilt is None:
            return
        self.law.knee, self.law.damping, alpha, root_beta, multipliers = tilt
        require(1 < len(multipliers) <= RC_MAX_TILT + 1
                and len(root_beta) > len(multipliers) // 2 <= len(alpha), "a tilt out of range")
        self.law.order = len(multipliers) - 1
        for k in range(len(multipliers)):
            self.law.multipliers[k] = multipliers[k]
        for k in range(len(multipliers) // 2):
            self.law.alpha[k], self.law.root_beta[k + 1] = alpha[k], root_beta[k + 1]

    def plus(self, double offset, SmoothLaw rest):
        """This density times exp(offset), plus that of `rest`, which has the same support."""
        cdef SmoothLaw total = SmoothLaw(0, 0, 0, (), None)
        total.law, total.rest = self.law, rest
        total.law.offset = offset
        total.law.next = NULL if rest is None else &rest.law
        return total

    def reach(self):
        return rc_smooth_reach(&self.law, -1), rc_smooth_reach(&self.law, 1)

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

    def edges(self, double change, double depth, double fine_depth):
        cdef Workspace work = Workspace(rc_smooth_edges_work_size())
        cdef size_t count
        with nogil:
            count = rc_smooth_edges(&self.law, change, depth, fine_depth, work.data)
        result = np.empty(count)
        cdef double[::1] found = result
        memcpy(&found[0], work.data, count * sizeof(double))
        return result
