cdef extern from "distributions/methods/hausdorff.h" nogil:
    size_t rc_hausdorff_work_size(int)
    rc_status rc_hausdorff_masses(const rc_dd *, int, rc_tier, rc_dd *, double *)
    double rc_hausdorff_magnification(const rc_dd *, int, double *)


cdef rc_dd split_ratio(numerator, denominator) except *:
    """numerator / denominator to 106 bits."""
    cdef long shift = 110 + denominator.bit_length() - numerator.bit_length()
    if shift >= 0:
        return split_binary((numerator << shift) // denominator, -shift)
    return split_binary(numerator // (denominator << -shift), -shift)


cdef rc_dd split_binary(mantissa, int exponent) except *:
    """mantissa * 2**exponent to 106 bits."""
    cdef double hi = float(mantissa)
    return rc_dd(ldexp(hi, exponent), ldexp(float(mantissa - int(hi)), exponent))


cdef int read_moment(value, rc_dd *moment) except -2:
    """The bits that `value` may have been rounded to (0: none), or -1 if it is unusual."""
    cdef int sign, bits, excess
    cdef uint64_t low, high
    cdef double top, middle
    if isinstance(value, float):
        moment[0] = rc_dd(value, 0)
        return 53
    if type(value) is Fraction or type(value) is int:
        moment[0] = split_ratio(int(value.numerator), int(value.denominator))
        return 0
    # Other libraries give _mpf_ their own meaning.
    parts = getattr(value, "_mpf_", None) if type(value).__name__ == "mpf" else None
    if parts is None or not -900 < parts[2] < 900 or (parts[2] and not parts[1]):
        return -1
    sign, mantissa, exponent, bits = parts
    excess = max(bits - 106, 0)
    low = PyLong_AsUnsignedLongLongMask(mantissa >> excess if excess else mantissa)
    high = PyLong_AsUnsignedLongLongMask(mantissa >> excess + 53)
    top, middle = ldexp(high, 53), low & (<uint64_t> 1 << 53) - 1
    moment.hi = top + middle
    moment.lo = middle - (moment.hi - top)
    top = ldexp(1 - 2 * sign, <int> exponent + excess)
    moment[0] = rc_dd(moment.hi * top, moment.lo * top)
    return bits


def hausdorff_masses(list values, int tier):
    """The masses, their magnification of error, and the bits the input may be rounded to.

    `values` holds floats, ints, Fractions or mpmath numbers, all of one type after the first.
    The result is None for anything else, which the caller reads into Fractions.
    """
    cdef int j, bits, width = 0, order = len(values) - 1
    if not 0 <= order <= RC_MAX_ORDER:
        return None
    cdef Workspace work = Workspace(4 * (order + 1) + rc_hausdorff_work_size(order))
    cdef rc_dd *moments = <rc_dd *> work.data
    cdef rc_dd *masses = moments + order + 1
    cdef double *scratch = work.data + 4 * (order + 1)
    for j in range(order + 1):
        bits = read_moment(values[j], &moments[j])
        if bits < 0 or (j and type(values[j]) is not type(values[1])):
            return None
        width = max(width, bits) if j else 0
    cdef rc_status status
    cdef double magnification, largest = 0
    with nogil:
        status = rc_hausdorff_masses(moments, order, <rc_tier> tier, masses, scratch)
        magnification = rc_hausdorff_magnification(moments, order, scratch)
    check(status)
    result = np.empty(order + 1)
    cdef double[::1] out = result
    for j in range(order + 1):
        out[j] = masses[j].hi
        largest = max(largest, fabs(out[j]))
        if not isfinite(out[j]):
            return result, float("inf"), width
    return result, magnification / largest if largest > 0 else float("inf"), width
