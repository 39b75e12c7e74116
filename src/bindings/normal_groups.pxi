cdef extern from "likelihoods/normal.h" nogil:
    ctypedef struct rc_groups:
        const double *stats
        const double *weights
        const int64_t *places
        size_t count
        int random, columns, width

    ctypedef struct rc_normal_model:
        rc_groups groups
        const double *within
        const double *basis
        int full, reml, known, held
        double rows, deviation
        double (*share "pass")(void *, const double *, const double *, double *) noexcept nogil
        void *context

    size_t rc_normal_parameters(const rc_normal_model *)
    size_t rc_normal_found_size(const rc_normal_model *)
    size_t rc_normal_work_size(const rc_normal_model *)
    double rc_normal_deviance(const rc_normal_model *, const double *, double, double *, double *)
    double rc_normal_objective(const rc_normal_model *, const double *, double *, double *)
    rc_descent rc_normal_descend(const rc_normal_model *, double *, const double *, double,
                                 double *)
    size_t rc_group_normal_work_size(rc_groups)
    double rc_group_normal(rc_groups, const double *, const double *, double *, double *, double *)


cdef rc_groups groups_of(const double[:, :, ::1] stats, const double[::1] weights,
                         const int64_t[:, ::1] places, Py_ssize_t width) except *:
    require(stats is not None and stats.shape[0] > 0 and 1 <= stats.shape[1] <= RC_MAX_RANDOM
            and stats.shape[1] < stats.shape[2] <= 2000, "groups out of range")
    cdef rc_groups groups = rc_groups(
        &stats[0, 0, 0], NULL, NULL, stats.shape[0], stats.shape[1], stats.shape[2], stats.shape[2])
    if places is not None:
        require(places.shape[0] == stats.shape[0] and places.shape[1] == stats.shape[2]
                and 0 <= np.min(places) and np.max(places) < width <= 2000, "places out of range")
        groups.places, groups.width = &places[0, 0], width
    if weights is not None:
        require(weights.shape[0] == stats.shape[0], "weights that do not fit the groups")
        groups.weights = &weights[0]
    return groups


def group_normal(const double[:, :, ::1] stats, const double[:, ::1] factor not None,
                 const double[:, ::1] form, const double[::1] masses=None,
                 const int64_t[:, ::1] places=None, Py_ssize_t width=0):
    """The log-determinant, with the products or, given a form, the gradient."""
    cdef rc_groups groups = groups_of(stats, masses, places, width)
    require(factor.shape[0] == factor.shape[1] == groups.random
            and (form is None or form.shape[0] == form.shape[1] == groups.width),
            "matrices that do not fit the groups")
    results = np.zeros((groups.width, groups.width)), np.zeros((groups.random, groups.random))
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


cdef double shared_pass(void *context, const double *factor, const double *form,
                        double *sums) noexcept nogil:
    return (<NormalSearch> context).call(factor, form, sums)


@cython.final
cdef class NormalSearch:
    """See likelihoods/normal.h. `function`, if given, stands in for `group_normal`."""

    cdef rc_normal_model model
    cdef object kept, function, error

    def __cinit__(self, const double[:, :, ::1] stats, const double[::1] weights,
                  const double[:, ::1] within not None, const double[:, ::1] basis not None,
                  bint full, bint reml, bint known, double rows, function, int held=-1,
                  double deviation=0, const int64_t[:, ::1] places=None):
        cdef rc_groups groups = groups_of(stats, weights, places, within.shape[0])
        require(within.shape[0] == within.shape[1] == groups.width
                and basis.shape[0] == basis.shape[1] == groups.random,
                "matrices that do not fit the groups")
        self.kept, self.function = (stats, weights, within, basis, places), function
        self.model = rc_normal_model(groups, &within[0, 0], &basis[0, 0], full, reml, known, held,
                                     rows, deviation, NULL, <void *> self)
        require(held < <int> rc_normal_parameters(&self.model), "a parameter out of range")
        if function is not None:
            self.model.share = shared_pass

    cdef double call(self, const double *factor, const double *form,
                     double *sums) noexcept with gil:
        cdef int p = self.model.groups.random, k = self.model.groups.width
        cdef const double[::1] flat
        try:
            value, found = self.function(
                np.array(<const double[:p, :p]> factor),
                np.array(<const double[:k, :k]> form) if form != NULL else None)
            flat = found.reshape(p * p if form != NULL else k * k)
            memcpy(sums, &flat[0], flat.shape[0] * sizeof(double))
            return value
        except BaseException as error:
            self.error = error
            return NAN

    cdef Workspace room(self, const double[::1] point):
        require(point is None or <size_t> point.shape[0] == rc_normal_parameters(&self.model),
                "the parameters of another model")
        return Workspace(rc_normal_work_size(&self.model))

    cdef double checked(self, double value) except? -1:
        error, self.error = self.error, None
        if error is not None:
            raise error
        return value

    def deviance(self, const double[:, ::1] factor not None, double variance):
        """With all that `rc_normal_deviance` finds."""
        require(factor.shape[0] == factor.shape[1] == self.model.groups.random, "a wrong factor")
        cdef Workspace work = self.room(None)
        result = np.zeros(rc_normal_found_size(&self.model))
        cdef double[::1] found = result
        cdef double value
        with nogil:
            value = rc_normal_deviance(&self.model, &factor[0, 0], variance, &found[0], work.data)
        return self.checked(value), result

    def objective(self, const double[::1] point not None):
        cdef Workspace work = self.room(point)
        result = np.zeros(point.shape[0])
        cdef double[::1] gradient = result
        cdef double value
        with nogil:
            value = rc_normal_objective(&self.model, &point[0], &gradient[0], work.data)
        return self.checked(value), result

    def descend(self, start, const double[:, ::1] root not None, double tolerance):
        """The best point, and its deviance."""
        result = np.array(start, float)
        cdef double[::1] point = result
        cdef Workspace work = self.room(point)
        require(root.shape[0] == root.shape[1] == point.shape[0], "a root of another model")
        cdef rc_descent found
        with nogil:
            found = rc_normal_descend(&self.model, &point[0], &root[0, 0], tolerance, work.data)
        return result, self.checked(found.value)
