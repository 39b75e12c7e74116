cdef extern from "density/angular.h" nogil:
    ctypedef enum rc_angular_kernel:
        RC_BUMP
        RC_VON_MISES

    ctypedef struct rc_window:
        size_t first, last

    void rc_angular_moments(rc_angular_kernel, const double *, const rc_window *, size_t, double *)
    void rc_angular_spread(rc_angular_kernel, const double *, const double *, size_t, size_t,
                           const rc_window *, size_t, size_t, double *, double *)
    size_t RC_SPREAD_WORK(size_t)
    void rc_backproject(const double *, size_t, size_t, const double *, int, double,
                        const double *, size_t, size_t, double *)

WINDOW = np.dtype([
    ("center", "f8"), ("bandwidth", "f8"), ("middle", "f8"), ("level", "f8"), ("tilt", "f8"),
    ("first", "uintp"), ("last", "uintp"),
])


cdef const rc_window *window_pointer(windows, size_t rows) except NULL:
    require(windows.dtype == WINDOW and windows.ndim == 1 and len(windows) > 0
            and WINDOW.itemsize == sizeof(rc_window) and windows["last"].max() <= rows,
            "windows out of range")
    cdef const unsigned char[::1] raw = windows.view(np.uint8)
    return <const rc_window *> &raw[0]


def angular_moments(bint von_mises, const double[::1] angles, windows):
    cdef const rc_window *pointer = window_pointer(windows, angles.shape[0])
    result = np.empty((len(windows), 3))
    cdef double[:, ::1] out = result
    with nogil:
        rc_angular_moments(RC_VON_MISES if von_mises else RC_BUMP, &angles[0], pointer,
                           out.shape[0], &out[0, 0])
    return result


def angular_spread(bint von_mises, const double[::1] angles, const double[::1] positions,
                   windows, size_t first, size_t last, size_t cells):
    require(first <= last <= paired_rows(angles, positions) and cells >= 4, "rows out of range")
    cdef const rc_window *pointer = window_pointer(windows, angles.shape[0])
    result = np.zeros((len(windows), cells))
    cdef double[:, ::1] out = result
    cdef Workspace work = Workspace(RC_SPREAD_WORK(cells))
    with nogil:
        rc_angular_spread(RC_VON_MISES if von_mises else RC_BUMP, &angles[0], &positions[0],
                          first, last, pointer, out.shape[0], cells, &out[0, 0], work.data)
    return result


def backproject(const double[:, ::1] grid, const double[:, ::1] directions, double middle,
                const double[:, ::1] points):
    """`points` has one row for each dimension."""
    require(grid.shape[0] == directions.shape[0] > 0 and grid.shape[1] >= 4
            and 1 <= directions.shape[1] == points.shape[0] <= 3 and points.shape[1] > 0,
            "projections that do not match")
    result = np.empty(points.shape[1])
    cdef double[::1] out = result
    with nogil:
        rc_backproject(&grid[0, 0], grid.shape[0], grid.shape[1], &directions[0, 0],
                       points.shape[0], middle, &points[0, 0], points.shape[1], points.shape[1],
                       &out[0])
    return result
