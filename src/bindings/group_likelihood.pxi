cdef extern from "group_likelihood.h" nogil:
    ctypedef struct rc_groups:
        const double *stats
        size_t count
        int random, columns

    ctypedef struct rc_group_errors:
        const double *variances
        const double *chances
        int nodes

    ctypedef struct rc_group_posterior:
        double *logs
        double *means
        double *covariances

    size_t rc_group_normal_work_size(rc_groups)
    double rc_group_normal(rc_groups, const double *, const double *, double *, double *, double *)
    size_t rc_group_mixture_work_size(rc_groups, int, int)
    double rc_group_mixture(rc_groups, rc_group_errors, const double *, int, double *,
                            const rc_group_posterior *, double *)


cdef rc_groups groups_of(const double[:, :, ::1] stats) except *:
    require(stats is not None and stats.shape[0] > 0 and 1 <= stats.shape[1] <= RC_MAX_RANDOM
            and stats.shape[1] < stats.shape[2] <= 2000, "groups out of range")
    return rc_groups(&stats[0, 0, 0], stats.shape[0], stats.shape[1], stats.shape[2])


def group_normal(const double[:, :, ::1] stats, const double[:, ::1] factor not None,
                 const double[:, ::1] form):
    """The log-determinant, with the products or, given a form, the gradient."""
    cdef rc_groups groups = groups_of(stats)
    require(factor.shape[0] == factor.shape[1] == groups.random
            and (form is None or form.shape[0] == form.shape[1] == groups.columns),
            "matrices that do not fit the groups")
    results = np.zeros((groups.columns, groups.columns)), np.zeros((groups.random, groups.random))
    cdef double[:, ::1] products = results[0], gradient = results[1]
    cdef const double *weights = NULL
    if form is not None:
        weights = &form[0, 0]
    cdef Workspace work = Workspace(rc_group_normal_work_size(groups))
    cdef double value
    with nogil:
        value = rc_group_normal(groups, &factor[0, 0], weights, &products[0, 0], &gradient[0, 0],
                                work.data)
    return value, results[form is not None]


def group_mixture(const double[:, :, ::1] stats, const double[:, ::1] variances not None,
                  const double[::1] chances not None, const double[:, ::1] table not None,
                  int detail=0):
    """The log-likelihood and its slopes; with `detail` 1 the logs too, and with 2 the posterior."""
    cdef rc_groups groups = groups_of(stats)
    cdef Py_ssize_t p = groups.random, count = groups.count, size = table.shape[0]
    require(groups.columns == p + 1 and variances.shape[0] == count
            and 1 <= variances.shape[1] == chances.shape[0] <= 16 and 1 <= size <= 4096
            and table.shape[1] == (p + 1) * (p + 2) // 2, "a mixture that does not fit the groups")
    cdef rc_group_errors errors = rc_group_errors(&variances[0, 0], &chances[0], chances.shape[0])
    shapes = [(size, table.shape[1]), (count, size), (count, size, p), (count, size, p, p)]
    results = [np.zeros(shape) for shape in shapes[:4 if detail > 1 else 2 if detail else 1]]
    cdef double *places[4]
    cdef double[::1] flat
    cdef int j
    for j in range(4):
        places[j] = NULL
        if j < len(results):
            flat = results[j].ravel()
            places[j] = &flat[0]
    cdef rc_group_posterior posterior = rc_group_posterior(places[1], places[2], places[3])
    cdef rc_group_posterior *wanted = &posterior if detail else NULL
    cdef Workspace work = Workspace(rc_group_mixture_work_size(groups, size, errors.nodes))
    cdef double value
    with nogil:
        value = rc_group_mixture(groups, errors, &table[0, 0], size, places[0], wanted, work.data)
    return value, results
