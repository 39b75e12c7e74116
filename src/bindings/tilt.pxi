cdef extern from "distributions/methods/tilt.h" nogil:
    size_t rc_tilt_work_size(size_t, size_t)
    int rc_tilt(const double *, const double *, const double *, const double *, size_t, size_t,
                double, int, double *, double *)


def tilt(const double[:, ::1] basis not None, const double[::1] start not None,
         const double[::1] target not None, const double[:, ::1] penalty not None,
         double tolerance, int iterations):
    """The logs of the tilted weights, and whether the search converged; see tilt.h."""
    cdef Py_ssize_t size = basis.shape[0], nodes = basis.shape[1]
    require(size > 0 and nodes > 0 and start.shape[0] == nodes and target.shape[0] == size
            and penalty.shape[0] == penalty.shape[1] == size, "a tilt of mixed sizes")
    result = np.empty(nodes)
    cdef double[::1] logs = result
    cdef Workspace work = Workspace(rc_tilt_work_size(size, nodes))
    cdef bint converged
    with nogil:
        converged = rc_tilt(&basis[0, 0], &start[0], &target[0], &penalty[0, 0], size, nodes,
                            tolerance, iterations, &logs[0], work.data)
    return result, converged
