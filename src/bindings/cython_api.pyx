"""The C interface, for ``cimport rc_core.cython_api``. It has nothing to call from Python."""

cdef extern from "include/rc_core.h" nogil:
    const char *rc_core_version()
    const char *rc_core_message(int)
    size_t rc_core_moments_work(int)
    int rc_core_moments(const double *, const double *, size_t, int, int, int, double, double *,
                        double *, double *, double *, double *, size_t)
    size_t rc_core_extended_work(int)
    int rc_core_extended_moments(const double *, const double *, size_t, int, int, int, double,
                                 double *, double *, double *, double *, size_t)
    int rc_core_gauss_rule(const double *, int, double *, double *)
    size_t rc_core_law_size(int, int)
    size_t rc_core_law_work(int, int)
    int rc_core_from_moments(const double *, int, int, double, double, int, double *, double *,
                             size_t)
    int rc_core_law_order(const double *)
    double rc_core_cdf(const double *, double)
    double rc_core_sf(const double *, double)
    double rc_core_ppf(const double *, double)
    double rc_core_isf(const double *, double)
    size_t rc_core_hausdorff_work(int)
    double rc_core_hausdorff_error(const double *, const double *, int, double *, size_t)
    int rc_core_hausdorff(const double *, const double *, int, double *, double *, size_t)
    size_t rc_core_angular_work(const double *, size_t, const double *, size_t)
    int rc_core_angular_sums(const double *, const double *, size_t, const double *,
                             const double *, size_t, const double *, size_t, double *, double *,
                             size_t)


cdef const char *version() noexcept nogil:
    return rc_core_version()


cdef const char *message(int status) noexcept nogil:
    return rc_core_message(status)


cdef size_t moments_work(int order) noexcept nogil:
    return rc_core_moments_work(order)


cdef int moments(const double *x, const double *y, size_t n, int order, int method,
                 int precision, double center, double *means, double *values, double *low_words,
                 double *round_off, double *work, size_t work_size) noexcept nogil:
    return rc_core_moments(x, y, n, order, method, precision, center, means, values, low_words,
                           round_off, work, work_size)


cdef size_t extended_work(int order) noexcept nogil:
    return rc_core_extended_work(order)


cdef int extended_moments(const double *x, const double *y, size_t n, int order, int method,
                          int parts, double center, double *means, double *values, double *errors,
                          double *work, size_t work_size) noexcept nogil:
    return rc_core_extended_moments(x, y, n, order, method, parts, center, means, values, errors,
                                    work, work_size)


cdef int gauss_rule(const double *values, int n, double *nodes, double *weights) noexcept nogil:
    return rc_core_gauss_rule(values, n, nodes, weights)


cdef size_t law_size(int order, int method) noexcept nogil:
    return rc_core_law_size(order, method)


cdef size_t law_work(int order, int method) noexcept nogil:
    return rc_core_law_work(order, method)


cdef int from_moments(const double *values, int order, int kind, double low, double high,
                      int method, double *law, double *work, size_t work_size) noexcept nogil:
    return rc_core_from_moments(values, order, kind, low, high, method, law, work, work_size)


cdef int law_order(const double *law) noexcept nogil:
    return rc_core_law_order(law)


cdef double cdf(const double *law, double t) noexcept nogil:
    return rc_core_cdf(law, t)


cdef double sf(const double *law, double t) noexcept nogil:
    return rc_core_sf(law, t)


cdef double ppf(const double *law, double q) noexcept nogil:
    return rc_core_ppf(law, q)


cdef double isf(const double *law, double q) noexcept nogil:
    return rc_core_isf(law, q)


cdef double hausdorff_error(const double *values, const double *low_words, int order, double *work,
                            size_t work_size) noexcept nogil:
    return rc_core_hausdorff_error(values, low_words, order, work, work_size)


cdef size_t hausdorff_work(int order) noexcept nogil:
    return rc_core_hausdorff_work(order)


cdef int hausdorff(const double *values, const double *low_words, int order, double *masses,
                   double *work, size_t work_size) noexcept nogil:
    return rc_core_hausdorff(values, low_words, order, masses, work, work_size)


cdef size_t angular_work(const double *values, size_t n, const double *radii,
                         size_t n_radii) noexcept nogil:
    return rc_core_angular_work(values, n, radii, n_radii)


cdef int angular_sums(const double *angles, const double *values, size_t n, const double *thetas,
                      const double *bandwidths, size_t n_thetas, const double *radii,
                      size_t n_radii, double *sums, double *work, size_t work_size) noexcept nogil:
    return rc_core_angular_sums(angles, values, n, thetas, bandwidths, n_thetas, radii, n_radii,
                                sums, work, work_size)
