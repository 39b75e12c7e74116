cdef extern from "mixture_fit.h" nogil:
    enum:
        RC_MAX_RANDOM

    ctypedef struct rc_mixture_shape:
        int components, columns, random

    ctypedef struct rc_mixture_prior:
        double mean_precision, scale, own, shared

    ctypedef struct rc_mixture_family:
        rc_mixture_shape shape
        int factors
        int sizes[RC_MAX_RANDOM]
        rc_mixture_prior priors[RC_MAX_RANDOM]
        const double *floor

    ctypedef struct rc_mixture_likelihood:
        double (*sums)(void *, const double *, double *) noexcept nogil
        void *context
        double rows

    ctypedef struct rc_descent:
        double value
        int iterations, evaluations, end

    size_t rc_mixture_width(rc_mixture_shape)
    size_t rc_mixture_work_size(rc_mixture_shape)
    double rc_mixture_sums(rc_mixture_shape, int, const double *, const double *, const double *,
                           size_t, size_t, double *, double *)
    size_t rc_family_parameters(const rc_mixture_family *)
    size_t rc_family_work_size(const rc_mixture_family *)
    void rc_family_table(const rc_mixture_family *, const double *, double *, double *)
    double rc_family_objective(const rc_mixture_family *, rc_mixture_likelihood, const double *,
                               double *, double *)
    rc_descent rc_family_fit(const rc_mixture_family *, rc_mixture_likelihood, double *, int,
                             double, double *)

MAX_RANDOM = RC_MAX_RANDOM
DESCENT_ENDS = ("converged", "unfinished", "stuck", "abandoned")


cdef rc_mixture_shape mixture_shape(components, Py_ssize_t columns, int random) except *:
    require(1 <= random <= RC_MAX_RANDOM and random <= columns < 1000 and 1 <= components <= 4096,
            "a mixture out of range")
    return rc_mixture_shape(components, columns, random)


@cython.final
cdef class MixtureRows:
    """The likelihood of mixture.h on `data`, which has one row for each column and y last."""

    cdef const double[:, ::1] data
    cdef const double[::1] weights
    cdef int random
    cdef bint rough
    cdef readonly size_t count

    def __cinit__(self, const double[:, ::1] data not None, int random, const double[::1] weights,
                  bint rough):
        require(data.shape[1] > 0 and (weights is None or weights.shape[0] == data.shape[1]),
                "weights that do not fit the rows")
        self.data, self.weights, self.random, self.rough = data, weights, random, rough
        self.count = data.shape[1]

    cdef double add_up(self, rc_mixture_shape shape, const double *table, size_t first,
                       size_t last, double *slopes, double *work) noexcept nogil:
        cdef const double *weights = NULL
        if self.weights is not None:
            weights = &self.weights[first]
        return rc_mixture_sums(shape, self.rough, table, &self.data[0, first], weights, self.count,
                               last - first, slopes, work)

    def sums(self, const double[:, ::1] table not None, size_t first, size_t last):
        """The log-likelihood of these rows, and its derivatives by the table."""
        cdef rc_mixture_shape shape = mixture_shape(table.shape[0], self.data.shape[0] - 1,
                                                    self.random)
        require(<size_t> table.shape[1] == rc_mixture_width(shape), "a table of another mixture")
        require(first < last <= self.count, "rows out of range")
        result = np.empty((table.shape[0], table.shape[1]))
        cdef double[:, ::1] slopes = result
        cdef Workspace work = Workspace(rc_mixture_work_size(shape))
        cdef double value
        with nogil:
            value = self.add_up(shape, &table[0, 0], first, last, &slopes[0, 0], work.data)
        return value, result


@cython.final
cdef class Halt:
    """Once set, it ends the fits that were given it, on whichever thread they run."""

    cdef volatile int stopped

    def set(self):
        self.stopped = 1


@cython.final
cdef class Evaluator:
    """Serves the optimiser from `MixtureRows` without the GIL, or from a function of the table."""

    cdef rc_mixture_shape shape
    cdef MixtureRows rows
    cdef Workspace work
    cdef Halt halt
    cdef object function, error
    cdef size_t effort

    cdef double call(self, const double *table, double *slopes) noexcept with gil:
        cdef Py_ssize_t size = self.shape.components * rc_mixture_width(self.shape)
        cdef double[::1] flat
        try:
            PyErr_CheckSignals()
            if self.function is None:
                return 0
            flat = copied = np.empty(size)
            memcpy(&flat[0], table, size * sizeof(double))
            value, found = self.function(copied.reshape(self.shape.components, -1))
            copied[:] = found.reshape(size)
            memcpy(slopes, &flat[0], size * sizeof(double))
            return value
        except BaseException as error:
            self.error = error
            return NAN

    cdef double sums(self, const double *table, double *slopes) noexcept nogil:
        if self.halt.stopped:
            return NAN
        if self.rows is None:
            return self.call(table, slopes)
        self.effort += (self.rows.count + 99) * self.shape.components * rc_mixture_width(self.shape)
        if self.effort > 200_000_000:  # some hundredths of a second: look for Ctrl-C
            self.effort = 0
            if isnan(self.call(table, slopes)):
                return NAN
        return self.rows.add_up(self.shape, table, 0, self.rows.count, slopes, self.work.data)


cdef double evaluate(void *context, const double *table, double *slopes) noexcept nogil:
    return (<Evaluator> context).sums(table, slopes)


@cython.final
cdef class MixtureFamily:
    """See mixture_fit.h. `parts` has a size and a prior: one in all, or one for each factor."""

    cdef rc_mixture_family family
    cdef const double[::1] floor

    def __cinit__(self, Py_ssize_t columns, int random, const double[::1] floor not None,
                  list parts not None, bint product):
        self.family.shape = mixture_shape(prod([part[0] for part in parts]), columns, random)
        require(floor.shape[0] == random * (random + 1) // 2
                and len(parts) == (random if product else 1), "parts of another mixture")
        self.floor = floor
        self.family.floor = &floor[0]
        self.family.factors = random if product else 0
        for j, (size, prior) in enumerate(parts):
            require(size > 0, "a mixture out of range")
            self.family.sizes[j] = size
            self.family.priors[j] = rc_mixture_prior(prior[0], prior[1], prior[2], prior[3])

    cdef Workspace room(self, const double[::1] parameters):
        require(parameters is not None
                and <size_t> parameters.shape[0] == rc_family_parameters(&self.family),
                "the parameters of another mixture")
        return Workspace(rc_family_work_size(&self.family))

    cdef Evaluator evaluator(self, likelihood, Halt halt):
        cdef Evaluator made = Evaluator()
        made.shape, made.halt = self.family.shape, halt or Halt()
        if isinstance(likelihood, MixtureRows):
            made.rows, made.work = likelihood, Workspace(rc_mixture_work_size(made.shape))
            require(made.rows.random == made.shape.random
                    and made.rows.data.shape[0] == made.shape.columns + 1,
                    "the rows of another mixture")
        else:
            require(callable(likelihood), "no likelihood")
            made.function = likelihood
        return made

    def table(self, const double[::1] parameters):
        cdef Workspace work = self.room(parameters)
        result = np.empty((self.family.shape.components, rc_mixture_width(self.family.shape)))
        cdef double[:, ::1] table = result
        rc_family_table(&self.family, &parameters[0], &table[0, 0], work.data)
        return result

    def objective(self, likelihood, const double[::1] parameters):
        """The prior's terms minus the log-likelihood, and the gradient."""
        cdef Workspace work = self.room(parameters)
        cdef Evaluator source = self.evaluator(likelihood, None)
        result = np.empty(parameters.shape[0])
        cdef double[::1] gradient = result
        value = rc_family_objective(
            &self.family, rc_mixture_likelihood(evaluate, <void *> source, 1), &parameters[0],
            &gradient[0], work.data)
        if source.error is not None:
            raise source.error
        return value, result

    def fit(self, likelihood, double rows, const double[::1] start, int iterations,
            double tolerance, Halt halt):
        """The parameters, the objective, one of DESCENT_ENDS, and the iterations taken."""
        cdef Workspace work = self.room(start)
        cdef Evaluator source = self.evaluator(likelihood, halt)
        cdef rc_mixture_likelihood sums = rc_mixture_likelihood(evaluate, <void *> source, rows)
        result = np.array(start)
        cdef double[::1] parameters = result
        cdef rc_descent found
        with nogil:
            found = rc_family_fit(&self.family, sums, &parameters[0], iterations, tolerance,
                                  work.data)
        if source.error is not None:
            raise source.error
        return result, found.value, DESCENT_ENDS[found.end], found.iterations
