# The C interface for Cython: `cimport rc_core.cython_api`. Nothing needs to be included or
# linked, since the functions are found when rc_core is imported. Each is rc_core.h's function of
# the same name without its prefix, and is documented there.

cdef enum:
    OK = 0
    BAD_ARGUMENT = 1
    NOT_FINITE = 2
    TOO_FEW_ROWS = 3
    CONSTANT_X = 4
    CONSTANT_X_SQUARED = 5
    IMPOSSIBLE_MOMENTS = 6
    NO_SUCH_LAW = 7
    LOST_DIGITS = 8

cdef enum:
    RAW = 0
    CENTRAL = 1
    CUMULANTS = 2
    MVSK = 3
    FACTORIAL = 4
    CHEBYSHEV = 5
    LEGENDRE = 6

cdef enum:
    AUTO = 0
    PEARSON = 1
    GAMMA_MIXTURE = 2
    LOGNORMAL_MIXTURE = 3
    MAXENT = 4

cdef enum:
    RECURSIVE = 0
    WEIGHTED = 1

cdef enum:
    DOUBLE = 0
    DOUBLE_DOUBLE = 1

cdef const char *version() noexcept nogil
cdef const char *message(int status) noexcept nogil

cdef size_t moments_work(int order) noexcept nogil
cdef int moments(const double *x, const double *y, size_t n, int order, int method,
                 int precision, double center, double *means, double *values, double *low_words,
                 double *round_off, double *work, size_t work_size) noexcept nogil

cdef size_t extended_work(int order) noexcept nogil
cdef int extended_moments(const double *x, const double *y, size_t n, int order, int method,
                          int parts, double center, double *means, double *values, double *errors,
                          double *work, size_t work_size) noexcept nogil

cdef int gauss_rule(const double *values, int n, double *nodes, double *weights) noexcept nogil

cdef size_t law_size(int order, int method) noexcept nogil
cdef size_t law_work(int order, int method) noexcept nogil
cdef int from_moments(const double *values, int order, int kind, double low, double high,
                      int method, double *law, double *work, size_t work_size) noexcept nogil
cdef int law_order(const double *law) noexcept nogil
cdef double cdf(const double *law, double t) noexcept nogil
cdef double sf(const double *law, double t) noexcept nogil
cdef double ppf(const double *law, double q) noexcept nogil
cdef double isf(const double *law, double q) noexcept nogil

cdef double hausdorff_error(const double *values, const double *low_words, int order, double *work,
                            size_t work_size) noexcept nogil
cdef size_t hausdorff_work(int order) noexcept nogil
cdef int hausdorff(const double *values, const double *low_words, int order, double *masses,
                   double *work, size_t work_size) noexcept nogil

cdef size_t angular_work(const double *values, size_t n, const double *radii,
                         size_t n_radii) noexcept nogil
cdef int angular_sums(const double *angles, const double *values, size_t n, const double *thetas,
                      const double *bandwidths, size_t n_thetas, const double *radii,
                      size_t n_radii, double *sums, double *work, size_t work_size) noexcept nogil
