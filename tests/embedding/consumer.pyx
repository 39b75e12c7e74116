"""An outside package's extension: the same calls as program.c, without the GIL."""

import numpy as np

from libc.math cimport INFINITY

cimport rc_core.cython_api as api


cdef check(int status):
    if status != api.OK:
        raise ValueError(api.message(status).decode())


def run(double[::1] x, double[::1] y):
    cdef double[::1] angles = np.arctan(x), values = y * np.cos(angles)
    cdef double[::1] uniform = 1 / np.arange(1.0, 5), radii = np.array([0.5, -2])
    cdef double[::1] thetas = np.array([0.1, 1.5]), bandwidths = np.array([0.3, 0.5])
    cdef double[::1] means = np.empty(2), moments = np.empty(14)
    cdef double[::1] masses = np.empty(4), sums = np.empty(8), rule = np.empty(4)
    cdef double[::1] long_means = np.empty(6), long_moments = np.empty(42), errors = np.empty(16)
    cdef size_t n = len(x), size = max(
        api.extended_work(6), api.hausdorff_work(3), api.angular_work(&values[0], n, &radii[0], 2)
    )
    cdef double[::1] work = np.empty(size)
    cdef int first, second, third, fourth, fifth
    with nogil:
        first = api.moments(&x[0], &y[0], n, 6, api.RECURSIVE, api.DOUBLE_DOUBLE, 0, &means[0],
                            &moments[0], NULL, NULL, &work[0], size)
        second = api.hausdorff(&uniform[0], NULL, 3, &masses[0], &work[0], size)
        third = api.angular_sums(&angles[0], &values[0], n, &thetas[0], &bandwidths[0], 2,
                                 &radii[0], 2, &sums[0], &work[0], size)
        fourth = api.gauss_rule(&uniform[0], 2, &rule[0], &rule[2])
        fifth = api.extended_moments(&x[0], &y[0], n, 6, api.RECURSIVE, 3, 0, &long_means[0],
                                     &long_moments[0], &errors[0], &work[0], size)
    for status in (first, second, third, fourth, fifth):
        check(status)
    return [api.version().decode()], moments, masses, sums, rule, long_moments, tails()


def tails():
    cdef double[::1] cumulants = np.array([2, 1.84, 3.904, 13.2288]), answers = np.empty(5)
    cdef double[::1] law = np.empty(api.law_size(4, api.AUTO))
    cdef double[::1] work = np.empty(api.law_work(4, api.AUTO))
    cdef int status
    with nogil:
        status = api.from_moments(&cumulants[0], 4, api.CUMULANTS, 0, INFINITY, api.AUTO, &law[0],
                                  &work[0], work.shape[0])
        answers[0] = api.law_order(&law[0])
        answers[1], answers[2] = api.cdf(&law[0], 1), api.sf(&law[0], 17.63)
        answers[3], answers[4] = api.ppf(&law[0], 0.25), api.isf(&law[0], 0.05)
    check(status)
    return answers
