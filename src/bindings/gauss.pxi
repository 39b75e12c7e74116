cdef extern from "gauss.h" nogil:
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
