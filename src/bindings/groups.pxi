cdef extern from "numerics/group_sums.h" nogil:
    ctypedef struct rc_grouped:
        const double *columns
        const double *y
        const ptrdiff_t *codes
        size_t p, n, groups

    rc_status rc_group_products(const rc_grouped *, double *)
    rc_status rc_group_squares(const rc_grouped *, const double *, double *)


cdef rc_grouped grouped(const double[:, ::1] columns, const double[::1] y,
                        const Py_ssize_t[::1] codes, Py_ssize_t groups) except *:
    require(columns.shape[0] > 0 and groups > 0
            and 0 < y.shape[0] == columns.shape[1] == codes.shape[0], "groups that do not match")
    return rc_grouped(&columns[0, 0], &y[0], <const ptrdiff_t *> &codes[0], columns.shape[0],
                      y.shape[0], groups)


def group_products(const double[:, ::1] columns, const double[::1] y,
                   const Py_ssize_t[::1] codes, Py_ssize_t groups):
    """Each group's cross products of the columns, then with y; shape (p, p + 1, groups)."""
    cdef rc_grouped data = grouped(columns, y, codes, groups)
    result = np.zeros((data.p, data.p + 1, groups))
    cdef double[:, :, ::1] out = result
    cdef rc_status status
    with nogil:
        status = rc_group_products(&data, &out[0, 0, 0])
    check(status)
    return result


def group_squares(const double[:, ::1] columns, const double[::1] y,
                  const Py_ssize_t[::1] codes, const double[:, ::1] coefficients):
    """Each group's sum of squared residuals from its column of `coefficients`."""
    cdef rc_grouped data = grouped(columns, y, codes, coefficients.shape[1])
    require(coefficients.shape[0] == columns.shape[0], "coefficients that do not match")
    result = np.zeros(data.groups)
    cdef double[::1] out = result
    cdef rc_status status
    with nogil:
        status = rc_group_squares(&data, &coefficients[0, 0], &out[0])
    check(status)
    return result
