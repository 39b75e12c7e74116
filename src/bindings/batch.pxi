cdef extern from "moments/batch.h" nogil:
    ctypedef struct rc_batch_fit:
        pass

    size_t rc_batch_work_size(int, int)
    rc_status rc_batch_moments(const rc_moment_options *, const double *, int, const double *,
                               size_t, size_t, int, rc_batch_fit *, double *, double *, double *)

BATCH_FIT = np.dtype([
    ("means", "f8", 2), ("center", "f8"), ("round_off", "f8"),
    ("exponents", "intc", 2), ("status", "intc"), ("exact_line", "intc"),
])


def status_message(int status):
    """Why a data set of a batch failed."""
    try:
        check(<rc_status> status)
    except InputError as error:
        return str(error)
    return ""


def batch_moments(MomentPlan template not None, const double[:, ::1] x, const double[:, ::1] y,
                  int covariance_order):
    """Fit each row of y with the template's options; x has one row, or as many as y."""
    cdef size_t count = y.shape[0], n = y.shape[1]
    cdef int order = template.plan.options.order
    require(count > 0 and n > 0 and <size_t> x.shape[1] == n
            and x.shape[0] in (1, y.shape[0]) and 0 <= covariance_order <= order
            and BATCH_FIT.itemsize == sizeof(rc_batch_fit), "batches that do not match")
    fits = np.empty(count, BATCH_FIT)
    moments = np.full((count, 2, order + 1), np.nan)
    covariances = np.empty((count, 2 * covariance_order, 2 * covariance_order))
    cdef unsigned char[::1] fit_bytes = fits.view(np.uint8)
    cdef double[:, :, ::1] values = moments, matrices = covariances
    cdef Workspace work = Workspace(rc_batch_work_size(order, covariance_order))
    cdef rc_status status
    with nogil:
        status = rc_batch_moments(&template.plan.options, &x[0, 0], x.shape[0] == 1, &y[0, 0],
                                  count, n, covariance_order, <rc_batch_fit *> &fit_bytes[0],
                                  &values[0, 0, 0], &matrices[0, 0, 0], work.data)
    check(status)
    return fits, moments, covariances
