cdef extern from "distributions/reconstruction.h" nogil:
    size_t rc_law_size(int, int)
    size_t rc_law_work(int, int)
    int rc_reconstruct(const double *, int, int, double, double, int, double *, double *)
    double rc_law_tail(const double *, double, int)
    double rc_law_quantile(const double *, double, int)


def law_size(int order, int method):
    return rc_law_size(order, method)


def reconstruct(const double[:, ::1] moments not None, int order, int kind,
                const double[:, :] ends not None, int method, double[:, ::1] laws not None,
                unsigned char[::1] statuses not None):
    """Fills `laws` and `statuses`, with a row for each of `moments` and `ends`."""
    cdef Py_ssize_t row, rows = moments.shape[0]
    require(0 < rc_law_size(order, method) == <size_t> laws.shape[1] and ends.shape[1] == 2
            and moments.shape[1] == order + (kind == 0 or kind > 3)
            and laws.shape[0] == ends.shape[0] == statuses.shape[0] == rows,
            "laws that do not fit the moments")
    cdef Workspace work = Workspace(rc_law_work(order, method))
    with nogil:
        for row in range(rows):
            statuses[row] = rc_reconstruct(&moments[row, 0], order, kind, ends[row, 0],
                                           ends[row, 1], method, &laws[row, 0], work.data)


def law_values(const double[:, ::1] laws not None, const Py_ssize_t[::1] rows not None,
               double[::1] values not None, int side, bint inverse):
    """Replaces each of `values` by the tail, or the quantile, of the law in its row."""
    cdef Py_ssize_t i
    require(rows.shape[0] == values.shape[0], "values that do not fit the rows")
    for i in range(rows.shape[0]):
        require(0 <= rows[i] < laws.shape[0], "a row out of range")
    with nogil:
        for i in range(rows.shape[0]):
            if inverse:
                values[i] = rc_law_quantile(&laws[rows[i], 0], values[i], side)
            else:
                values[i] = rc_law_tail(&laws[rows[i], 0], values[i], side)
