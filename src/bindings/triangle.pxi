cdef extern from "numerics/triangle.h" nogil:
    size_t rc_triangle_work_size(size_t)
    void rc_triangle(const double *, size_t, size_t, double *, double *)


def triangle(const double[:, ::1] columns not None, double[:, ::1] factor not None):
    """Takes the columns, which are the rows of this array, into the factor; see triangle.h."""
    cdef size_t count = columns.shape[0], n = columns.shape[1]
    require(factor.shape[0] == factor.shape[1] == columns.shape[0], "a factor of other columns")
    cdef Workspace work = Workspace(rc_triangle_work_size(count))
    if count and n:
        with nogil:
            rc_triangle(&columns[0, 0], count, n, &factor[0, 0], work.data)
