cdef extern from "numerics/triangle.h" nogil:
    double rc_triangle_solve(const double *, size_t, size_t, const double *, double *, double *)

cdef extern from "numerics/eigen.h" nogil:
    void rc_eigen(double *, size_t, double *, double *)

cdef extern from "numerics/median.h" nogil:
    void rc_median_and_distances(const double *, Py_ssize_t, size_t, double *, double *)


def solve_triangle(const double[:, ::1] factor not None, const double[::1] sizes not None):
    """The bound on the condition number, the inverse and the solutions; see triangle.h."""
    cdef Py_ssize_t width = factor.shape[0], count = sizes.shape[0]
    require(factor.shape[1] == width >= count, "a factor of other columns")
    inverse, solutions = np.empty((count, count)), np.empty((count, width - count))
    cdef double[:, ::1] back = inverse, solved = solutions
    cdef double bound
    with nogil:
        bound = rc_triangle_solve(
            &factor[0, 0], width, count, &sizes[0], &back[0, 0], &solved[0, 0]
        )
    return bound, inverse, solutions


def eigh(matrices):
    """`numpy.linalg.eigh` of symmetric matrices, several times faster for those up to 6 by 6."""
    cdef Py_ssize_t size = matrices.shape[matrices.ndim - 1], k
    if not 0 < size <= 6 or matrices.ndim < 2 or matrices.shape[matrices.ndim - 2] != size:
        return np.linalg.eigh(matrices)
    values, vectors = np.empty(matrices.shape[:matrices.ndim - 1]), np.empty(matrices.shape)
    cdef double[::1] work = np.array(matrices, float, order="C").ravel()
    cdef double[::1] found = values.ravel(), turns = vectors.ravel()
    with nogil:
        for k in range(found.shape[0] // size):
            rc_eigen(&work[k * size * size], size, &found[k * size], &turns[k * size * size])
    return values, vectors


def median_and_distances(values):
    """See median.h."""
    values = np.asarray(values, float)
    cdef const double[:] column = values if values.flags.aligned else values.copy()
    require(column.shape[0] > 0, "no values")
    cdef Workspace work = Workspace(column.shape[0])
    cdef double found[3]
    with nogil:
        rc_median_and_distances(
            &column[0], column.strides[0] // 8, column.shape[0], found, work.data
        )
    return found[0], found[1], found[2]
