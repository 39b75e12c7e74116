cdef extern from "moments/moments.h" nogil:
    enum:
        RC_STAGE_SCAN
        RC_STAGE_POWERS
        RC_STAGE_DONE

    ctypedef struct rc_moment_options:
        int order, tier, weighted_line, weighted_powers, center_on_mean, fixed
        double center

    ctypedef struct rc_frame:
        double x_scale, y_scale, u_scale, z_scale, x_shift, y_shift, center
        rc_dd level, slope
        double line_ratio, power_ratio

    ctypedef struct rc_moment_plan:
        rc_moment_options options
        rc_frame frame
        int stage, rounds, exact_line
        double rows, x_min, x_max, y_size
        rc_dd checksum
        double line_weight, line_middle, line_spread, cancellation

    ctypedef struct rc_moment:
        double hi, lo, error

    rc_status rc_moments_begin(rc_moment_plan *, const rc_moment_options *)
    size_t rc_moments_sums_size(int)
    size_t rc_moments_work_size(int)
    void rc_moments_accumulate(const rc_moment_plan *, const double *, const double *, size_t,
                               rc_dd *, double *)
    void rc_moments_merge(const rc_moment_plan *, rc_dd *, const rc_dd *)
    rc_status rc_moments_advance(rc_moment_plan *, const rc_dd *, rc_moment *, double *)
    rc_status rc_moments_run(rc_moment_plan *, const double *, const double *, size_t,
                             const rc_dd *, rc_moment *, rc_dd *, double *)
    void rc_moments_means(const rc_moment_plan *, rc_dd *)
    void rc_moments_exponents(const rc_moment_plan *, int *)
    double rc_moments_round_off(const rc_moment *, int)

cdef extern from "moments/covariance.h" nogil:
    ctypedef struct rc_linearization:
        pass

    size_t rc_covariance_sums_size(int)
    size_t rc_covariance_work_size(int)
    size_t rc_linearization_size(int)
    rc_linearization rc_linearization_in(double *, int)
    void rc_covariance_derivatives(const rc_moment_plan *, int, const double *, const double *,
                                   size_t, double *, double *)
    void rc_covariance_linearize(const rc_moment_plan *, const double *, const double *,
                                 const rc_linearization *, double *)
    void rc_covariance_products(const rc_moment_plan *, const rc_linearization *,
                                const double *, const double *, size_t, double *, double *)


cdef size_t paired_rows(const double[::1] x, const double[::1] y) except 0:
    require(x.shape[0] == y.shape[0] > 0, "columns that are empty or of unequal length")
    return x.shape[0]


cdef inline size_t chunk_count(size_t n) noexcept nogil:
    return (n + RC_CHUNK_ROWS - 1) // RC_CHUNK_ROWS


cdef inline size_t chunk_length(size_t n, size_t chunk) noexcept nogil:
    return min(<size_t> RC_CHUNK_ROWS, n - chunk * RC_CHUNK_ROWS)


@cython.final
cdef class MomentPlan:
    """A moment fit between two passes over the data (see moments.h).

    Once done, ``table[coefficient, k]`` is (hi, lo, error) of moment k in working units.
    """

    cdef rc_moment_plan plan
    cdef readonly object table
    cdef rc_moment *moments

    def __cinit__(self, int order, int tier, bint weighted_line, bint weighted_powers,
                  bint center_on_mean, double center, int fixed=0):
        cdef rc_moment_options options = rc_moment_options(
            order, tier, weighted_line, weighted_powers, center_on_mean, fixed, center
        )
        check(rc_moments_begin(&self.plan, &options))
        self.table = np.zeros((2, order + 1, 3))
        cdef double[:, :, ::1] table = self.table
        self.moments = <rc_moment *> &table[0, 0, 0]

    def __reduce__(self):
        arguments = (self.plan.options.order, 0, False, False, False, 0.0)
        # The names of the plan's members are stored too.
        return _storage.create, ("MomentPlan", *arguments), (self.plan, self.table)

    def __setstate__(self, state):
        cdef rc_moment_plan plan = state[0], checked
        check(rc_moments_begin(&checked, &plan.options))
        require(plan.options.order == self.order and 0 <= plan.stage <= RC_STAGE_DONE,
                "a damaged plan")
        self.plan = plan
        self.table[...] = state[1]

    def repeated(self, int order, int tier, int fixed):
        """A plan that keeps this finished one's line and weights and redoes the moments."""
        require(self.done and 0 <= fixed <= 2, "a plan that cannot be repeated")
        cdef MomentPlan other = MomentPlan(order, tier, False, False, False, 0.0)
        other.plan = self.plan
        other.plan.options.order = order
        other.plan.options.tier = tier
        other.plan.options.fixed = fixed
        other.table[:, 0, 0] = 1
        if not self.plan.exact_line:
            other.plan.stage = RC_STAGE_POWERS
        return other

    @property
    def state(self):
        """The C structure as a nested dict."""
        return self.plan

    @property
    def order(self):
        return self.plan.options.order

    @property
    def held(self):
        return self.plan.options.fixed

    @property
    def done(self):
        return self.plan.stage == RC_STAGE_DONE

    @property
    def summing_powers(self):
        return self.plan.stage == RC_STAGE_POWERS

    @property
    def exact_line(self):
        return self.plan.exact_line != 0

    @property
    def round_off(self):
        return rc_moments_round_off(self.moments, self.plan.options.order)

    @property
    def variances(self):
        """Of the intercept and the slope, in working units."""
        return self.moments[2].hi, self.moments[self.plan.options.order + 3].hi

    @property
    def means(self):
        cdef rc_dd means[2]
        rc_moments_means(&self.plan, means)
        return (means[0].hi, means[0].lo), (means[1].hi, means[1].lo)

    @property
    def exponents(self):
        cdef int exponents[2]
        rc_moments_exponents(&self.plan, exponents)
        return exponents[0], exponents[1]

    def run(self, const double[::1] x, const double[::1] y):
        """Make all remaining passes on this thread."""
        cdef size_t n = paired_rows(x, y)
        cdef size_t sums = 4 * rc_moments_sums_size(self.plan.options.order)
        cdef Workspace work = Workspace(sums + rc_moments_work_size(self.plan.options.order))
        cdef rc_status status
        with nogil:
            status = rc_moments_run(&self.plan, &x[0], &y[0], n, NULL, self.moments,
                                    <rc_dd *> work.data, work.data + sums)
        check(status)

    def sums(self, const double[::1] x, const double[::1] y):
        """The current pass's sums for each chunk of these rows."""
        cdef size_t c, n = paired_rows(x, y)
        cdef Workspace work = Workspace(rc_moments_work_size(self.plan.options.order))
        result = np.zeros((chunk_count(n), 2 * rc_moments_sums_size(self.plan.options.order)))
        cdef double[:, ::1] out = result
        with nogil:
            for c in range(chunk_count(n)):
                rc_moments_accumulate(&self.plan, &x[c * RC_CHUNK_ROWS], &y[c * RC_CHUNK_ROWS],
                                      chunk_length(n, c), <rc_dd *> &out[c, 0], work.data)
        return result

    cdef int check_sums(self, Py_ssize_t length) except -1:
        return require(<size_t> length == 2 * rc_moments_sums_size(self.plan.options.order),
                       "sums of another order")

    def merge(self, double[::1] total, const double[:, ::1] sums):
        """Merge each row of `sums` into `total`, in order."""
        cdef Py_ssize_t c
        self.check_sums(total.shape[0])
        self.check_sums(sums.shape[1])
        for c in range(sums.shape[0]):
            rc_moments_merge(&self.plan, <rc_dd *> &total[0], <const rc_dd *> &sums[c, 0])

    def advance(self, const double[::1] total):
        """End the current pass."""
        self.check_sums(total.shape[0])
        cdef Workspace work = Workspace(rc_moments_work_size(self.plan.options.order))
        cdef rc_status status
        with nogil:
            status = rc_moments_advance(&self.plan, <const rc_dd *> &total[0], self.moments,
                                        work.data)
        check(status)

    def derivative_sums(self, int order, const double[::1] x, const double[::1] y):
        """First pass of the covariance, for each chunk of these rows."""
        require(2 <= order <= RC_MAX_ORDER, "an order out of range")
        cdef size_t c, n = paired_rows(x, y)
        cdef Workspace work = Workspace(rc_covariance_work_size(order))
        result = np.empty((chunk_count(n), rc_covariance_sums_size(order)))
        cdef double[:, ::1] out = result
        with nogil:
            for c in range(chunk_count(n)):
                rc_covariance_derivatives(&self.plan, order, &x[c * RC_CHUNK_ROWS],
                                          &y[c * RC_CHUNK_ROWS], chunk_length(n, c),
                                          &out[c, 0], work.data)
        return result

    def linearize(self, const double[:, ::1] moments, const double[::1] sums):
        cdef int order = moments.shape[1] - 1
        require(moments.shape[0] == 2 and 2 <= order <= RC_MAX_ORDER
                and <size_t> sums.shape[0] == rc_covariance_sums_size(order),
                "moments and sums that do not match")
        cdef Workspace work = Workspace(rc_covariance_work_size(order))
        result = np.zeros(rc_linearization_size(order))
        cdef double[::1] buffer = result
        cdef rc_linearization linear = rc_linearization_in(&buffer[0], order)
        rc_covariance_linearize(&self.plan, &moments[0, 0], &sums[0], &linear, work.data)
        return result

    def influence_products(self, int order, const double[::1] linearization,
                           const double[::1] x, const double[::1] y):
        """Second pass of the covariance, for each chunk of these rows."""
        require(2 <= order <= RC_MAX_ORDER
                and <size_t> linearization.shape[0] == rc_linearization_size(order),
                "a linearization of another order")
        cdef size_t c, n = paired_rows(x, y)
        cdef Workspace work = Workspace(rc_covariance_work_size(order))
        cdef rc_linearization linear = rc_linearization_in(<double *> &linearization[0], order)
        result = np.empty((chunk_count(n), 2 * order, 2 * order))
        cdef double[:, :, ::1] out = result
        with nogil:
            for c in range(chunk_count(n)):
                rc_covariance_products(&self.plan, &linear, &x[c * RC_CHUNK_ROWS],
                                       &y[c * RC_CHUNK_ROWS], chunk_length(n, c),
                                       &out[c, 0, 0], work.data)
        return result


def rescaled(const double[:, :] working, const Py_ssize_t[:] exponents):
    """Entry (i, k) times 2**(k * exponents[i]), and the first k that leaves float64, or 0."""
    cdef Py_ssize_t i, k, length = working.shape[1], lost = length
    require(exponents.shape[0] == working.shape[0] and length <= RC_MAX_ORDER + 1,
            "moments and exponents that do not match")
    result = np.empty((working.shape[0], length))
    cdef double[:, ::1] out = result
    cdef double value
    cdef int exponent
    for i in range(working.shape[0]):
        exponent = <int> max(min(exponents[i], 1 << 16), -(1 << 16))
        for k in range(length):
            value = working[i, k]
            out[i, k] = ldexp(value, <int> k * exponent)
            if 0 < k < lost and value != 0 and isfinite(value) and not isnormal(out[i, k]):
                lost = k
    return result, lost if lost < length else 0
