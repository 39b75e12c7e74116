cdef extern from "fixed_point.h" nogil:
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
