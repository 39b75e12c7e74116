cdef extern from "moments/fixed_point.h" nogil:
    void rc_fixed_point_sums(const uint64_t *, const uint64_t *, size_t, size_t, size_t,
                             uint64_t *, uint64_t *)


def fixed_point_sums(const uint64_t[:, ::1] start, const uint64_t[:, ::1] ratio, size_t count):
    """Sums of start * ratio**k for k < count, in the layout of fixed_point.h."""
    cdef size_t n = start.shape[0], words = start.shape[1]
    require(n == <size_t> ratio.shape[0] and words == <size_t> ratio.shape[1] and words > 1,
            "fixed-point arrays that do not match")
    result = np.zeros((count, 2, words), dtype=np.uint64)
    cdef uint64_t[:, :, ::1] totals = result
    cdef Workspace work = Workspace(2 * words)
    if n and count:
        with nogil:
            rc_fixed_point_sums(&start[0, 0], &ratio[0, 0], n, words - 1, count,
                                &totals[0, 0, 0], <uint64_t *> work.data)
    return result


cdef extern from "distributions/reading/long_differences.h" nogil:
    enum:
        RC_DIFFERENCE_STEPS
    void rc_difference_steps(int64_t *, int64_t *, size_t, size_t, size_t, size_t, int64_t *)

DIFFERENCE_STEPS = RC_DIFFERENCE_STEPS


def difference_steps(int64_t[:, ::1] now, int64_t[:, ::1] before, size_t length, size_t steps):
    """Advance tables in the layout of long_differences.h, and return the heads."""
    cdef size_t limbs = now.shape[0], count = now.shape[1]
    require(limbs > 0 and 0 < steps <= RC_DIFFERENCE_STEPS and steps < length <= count,
            "steps that do not fit the table")
    require(before is None or (<size_t> before.shape[0], <size_t> before.shape[1])
            == (limbs, count), "tables that do not match")
    result = np.empty((limbs, steps), dtype=np.int64)
    cdef int64_t[:, ::1] heads = result
    cdef int64_t *earlier = NULL if before is None else &before[0, 0]
    with nogil:
        rc_difference_steps(&now[0, 0], earlier, limbs, count, length, steps, &heads[0, 0])
    return result
