cdef extern from "likelihoods/groups.h" nogil:
    ctypedef struct rc_groups:
        const double *stats
        size_t count
        int random, columns

    size_t rc_group_normal_work_size(rc_groups)
    double rc_group_normal(rc_groups, const double *, const double *, double *, double *, double *)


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
