cdef extern from "moments/extended.h" nogil:
    enum:
        RC_WIDE_WORDS
        RC_LIMB_BITS
        RC_MAX_LIMBS

    ctypedef struct rc_bounded:
        pass

    ctypedef struct rc_extended:
        rc_moment_plan plan
        int limbs, passes_left
        double x_unit, y_unit, line_error
        double line[2][RC_MAX_LIMBS]
        rc_bounded means[2]

    int rc_extended_limbs(const rc_moment_plan *, const rc_moment *, int)
    rc_status rc_extended_begin(rc_extended *, const rc_moment_plan *, int)
    size_t rc_extended_sums_size(int)
    size_t rc_extended_work_size(int)
    void rc_extended_accumulate(const rc_extended *, const double *, const double *, size_t,
                                rc_bounded *, double *)
    void rc_extended_merge(const rc_extended *, rc_bounded *, const rc_bounded *)
    void rc_extended_advance(rc_extended *, const rc_bounded *, rc_bounded *, double *)
    double rc_extended_round_off(const rc_extended *, const rc_bounded *)

LIMB_BITS = RC_LIMB_BITS
MAX_LIMBS = RC_MAX_LIMBS


def likely_limbs(MomentPlan plan not None, int bits):
    return rc_extended_limbs(&plan.plan, plan.moments, bits)


@cython.final
cdef class ExtendedFit:
    """A fit of extended.h between two passes.

    An array of rc_bounded has the shape (count, 2, words): a value and its error, each as a sign,
    an exponent and the words. ``table`` holds the two means and then the moments.
    """

    cdef rc_extended fit
    cdef MomentPlan plan
    cdef readonly object table
    cdef readonly double round_off

    def __cinit__(self, MomentPlan plan not None, int limbs):
        check(rc_extended_begin(&self.fit, &plan.plan, limbs))
        self.plan, self.round_off = plan, NAN
        self.table = np.zeros((2 * plan.order + 4, 2, RC_WIDE_WORDS + 2), np.int64)

    def __reduce__(self):
        """What `sums` needs, for another process."""
        state = self.fit.passes_left, self.fit.line, self.fit.line_error
        return ExtendedFit, (self.plan, self.fit.limbs), state

    def __setstate__(self, state):
        require(0 <= state[0] <= 2, "a damaged fit")
        self.fit.passes_left, self.fit.line_error = state[0], state[2]
        for which in range(2):
            for j in range(RC_MAX_LIMBS):
                self.fit.line[which][j] = state[1][which][j]

    @property
    def done(self):
        return not self.fit.passes_left

    cdef rc_bounded *checked(self, int64_t[:, :, ::1] sums) except NULL:
        require(self.fit.passes_left and sums is not None and sums.shape[1] == 2
                and <size_t> sums.shape[0] == rc_extended_sums_size(self.fit.plan.options.order)
                and sums.shape[2] == RC_WIDE_WORDS + 2, "the sums of another fit")
        return <rc_bounded *> &sums[0, 0, 0]

    def sums(self, const double[::1] x not None, const double[::1] y not None):
        cdef size_t n = paired_rows(x, y)
        cdef int order = self.fit.plan.options.order
        require(n <= RC_CHUNK_ROWS, "more than a chunk")
        result = np.empty((rc_extended_sums_size(order), 2, RC_WIDE_WORDS + 2), np.int64)
        cdef rc_bounded *sums = self.checked(result)
        cdef Workspace work = Workspace(rc_extended_work_size(order))
        with nogil:
            rc_extended_accumulate(&self.fit, &x[0], &y[0], n, sums, work.data)
        return result

    def merged(self, total, sums):
        result = np.array(total)
        sums = np.array(sums)
        rc_extended_merge(&self.fit, self.checked(result), self.checked(sums))
        return result

    def advance(self, total):
        total = np.array(total)
        cdef rc_bounded *sums = self.checked(total)
        cdef int64_t[:, :, ::1] table = self.table
        cdef rc_bounded *moments = <rc_bounded *> &table[2, 0, 0]
        cdef Workspace work = Workspace(rc_extended_work_size(self.fit.plan.options.order))
        with nogil:
            rc_extended_advance(&self.fit, sums, moments, work.data)
        memcpy(&table[0, 0, 0], self.fit.means, 2 * sizeof(rc_bounded))
        self.round_off = rc_extended_round_off(&self.fit, moments)
