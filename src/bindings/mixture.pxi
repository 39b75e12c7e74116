cdef extern from "mixture/fit.h" nogil:
    ctypedef struct rc_mixture_prior:
        double mean_precision, scale, own, shared

    ctypedef struct rc_mixture_family:
        rc_mixture_shape shape
        int factors
        int sizes[RC_MAX_RANDOM]
        rc_mixture_prior priors[RC_MAX_RANDOM]
        const double *floor
        const int *ties
        size_t tied

    ctypedef struct rc_mixture_sums:
        double (*sums)(void *, const double *, double *) noexcept nogil
        void *context
        double rows

    ctypedef struct rc_descent:
        double value
        int iterations, evaluations, end

    size_t rc_family_parameters(const rc_mixture_family *)
    size_t rc_family_work_size(const rc_mixture_family *)
    void rc_family_table(const rc_mixture_family *, const double *, double *, double *)
    double rc_family_objective(const rc_mixture_family *, rc_mixture_sums, const double *,
                               double *, double *)
    rc_descent rc_family_fit(const rc_mixture_family *, rc_mixture_sums, double *, int,
                             double, double *)

DESCENT_ENDS = ("converged", "unfinished", "stuck", "abandoned")


@cython.final
cdef class Halt:
    """Once set, it ends the fits that were given it, on whichever thread they run."""

    cdef volatile int stopped

    def set(self):
        self.stopped = 1


@cython.final
cdef class Evaluator:
    """Serves the optimiser from a native likelihood without the GIL, or from a function."""

    cdef rc_mixture_shape shape
    cdef NativeLikelihood native
    cdef Workspace work, part
    cdef Halt halt
    cdef object function, error
    cdef size_t effort

    cdef double call(self, const double *table, double *gradient) noexcept with gil:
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
            memcpy(gradient, &flat[0], size * sizeof(double))
            return value
        except BaseException as error:
            self.error = error
            return NAN

    cdef double sums(self, const double *table, double *gradient) noexcept nogil:
        if self.halt.stopped:
            return NAN
        if self.native is None:
            return self.call(table, gradient)
        cdef size_t size = self.shape.components * rc_mixture_width(self.shape), first = 0, last, j
        cdef double value = 0
        # A stride takes about as long in every likelihood.
        self.effort += (self.native.count + 99) * size * 1000 // self.native.stride + 1
        if self.effort > 1_500_000:  # some hundredths of a second: look for Ctrl-C
            self.effort = 0
            if isnan(self.call(table, gradient)):
                return NAN
        while first < self.native.count:
            last = min(first + self.native.stride, self.native.count)
            value += self.native.kind.sums(
                &self.native.units, table, self.shape.components, first, last,
                self.part.data if first else gradient, self.work.data)
            for j in range(size if first else 0):
                gradient[j] += self.part.data[j]
            first = last
        return value


cdef double evaluate(void *context, const double *table, double *gradient) noexcept nogil:
    return (<Evaluator> context).sums(table, gradient)


@cython.final
cdef class MixtureFamily:
    """See mixture/fit.h. `parts` has a size and a prior: one in all, or one for each factor."""

    cdef rc_mixture_family family
    cdef const double[::1] floor
    cdef const int[::1] ties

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

    def tied(self, ties):
        """Becomes the family of mixture/tied.h."""
        self.ties = flat = np.array(ties, np.intc).ravel()
        require(flat.size == self.family.shape.components * rc_mixture_width(self.family.shape)
                and 0 <= flat.max() < flat.size, "ties of another mixture")
        self.family.ties, self.family.tied = &self.ties[0], flat.max() + 1
        return self

    cdef Workspace room(self, const double[::1] parameters):
        require(parameters is not None
                and <size_t> parameters.shape[0] == rc_family_parameters(&self.family),
                "the parameters of another mixture")
        return Workspace(rc_family_work_size(&self.family))

    cdef Evaluator evaluator(self, likelihood, Halt halt):
        cdef Evaluator made = Evaluator()
        made.shape, made.halt = self.family.shape, halt or Halt()
        if isinstance(likelihood, NativeLikelihood):
            made.native = likelihood
            require(made.native.units.random == made.shape.random
                    and made.native.units.own == made.shape.columns - made.shape.random,
                    "the likelihood of another mixture")
            made.work = Workspace(
                made.native.kind.work_size(&made.native.units, made.shape.components))
            made.part = Workspace(made.shape.components * rc_mixture_width(made.shape))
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
            &self.family, rc_mixture_sums(evaluate, <void *> source, 1), &parameters[0],
            &gradient[0], work.data)
        if source.error is not None:
            raise source.error
        return value, result

    def fit(self, likelihood, double rows, const double[::1] start, int iterations,
            double tolerance, Halt halt):
        """The parameters, the objective, one of DESCENT_ENDS, and the iterations taken."""
        cdef Workspace work = self.room(start)
        cdef Evaluator source = self.evaluator(likelihood, halt)
        cdef rc_mixture_sums sums = rc_mixture_sums(evaluate, <void *> source, rows)
        result = np.array(start)
        cdef double[::1] parameters = result
        cdef rc_descent found
        with nogil:
            found = rc_family_fit(&self.family, sums, &parameters[0], iterations, tolerance,
                                  work.data)
        if source.error is not None:
            raise source.error
        return result, found.value, DESCENT_ENDS[found.end], found.iterations
