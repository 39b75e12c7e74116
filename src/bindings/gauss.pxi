cdef extern from "distributions/methods/gauss.h" nogil:
    enum: RC_MAX_NODES
    int rc_gauss_rule(const double *, int, double *, double *)

MAX_NODES = RC_MAX_NODES


def gauss_rules(const double[:, ::1] moments not None, double[:, ::1] nodes not None,
                double[:, ::1] weights not None):
    """Fills `nodes` and `weights`, with NaN for a row that has no rule."""
    cdef Py_ssize_t row, rows = moments.shape[0], n = nodes.shape[1]
    require(1 <= n <= RC_MAX_NODES and moments.shape[1] == 2 * n and weights.shape[1] == n
            and nodes.shape[0] == weights.shape[0] == rows, "rules that do not fit the moments")
    with nogil:
        for row in range(rows):
            rc_gauss_rule(&moments[row, 0], n, &nodes[row, 0], &weights[row, 0])


cdef extern from "distributions/reading/recurrence.h" nogil:
    enum: RC_MAX_CLEAR_ORDER
    ctypedef enum rc_verdict:
        RC_CLEAR
    int rc_clear_recurrence(const double *, const double *, int, const double *, int, double,
                            double *, double *, rc_verdict *)

MAX_CLEAR_ORDER = RC_MAX_CLEAR_ORDER


def clear_recurrence(const double[::1] moments not None, const double[::1] errors not None,
                     list ends not None, double allowed):
    """The lists alpha and beta, or None; see recurrence.h."""
    cdef double alpha[RC_MAX_CLEAR_ORDER]
    cdef double beta[RC_MAX_CLEAR_ORDER]
    cdef double places[2]
    cdef rc_verdict verdict
    cdef int j, count = moments.shape[0], left = count - len(ends)
    require(len(ends) <= 2 and left > 0 and errors.shape[0] == count <= RC_MAX_CLEAR_ORDER + 1,
            "moments out of range")
    for j in range(len(ends)):
        places[j] = ends[j]
    rc_clear_recurrence(&moments[0], &errors[0], count, places, len(ends), allowed, alpha, beta,
                        &verdict)
    if verdict != RC_CLEAR:
        return None
    return [alpha[j] for j in range(left // 2)], [beta[j] for j in range((left + 1) // 2)]
