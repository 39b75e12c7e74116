cdef extern from "numerics/long.h" nogil:
    ctypedef struct rc_long:
        int64_t sign, exponent
        uint64_t *word

ctypedef void (*long_operation)(rc_long *, const rc_long *, const rc_long *, size_t,
                                uint64_t *) noexcept nogil

cdef extern from "numerics/long_vectors.h" nogil:
    ctypedef struct rc_longs:
        uint64_t *data
        size_t step

    size_t RC_LONG_SIZE(size_t)
    size_t RC_LONGS_WORK(size_t)
    void rc_long_from_integer(rc_long *, int64_t, size_t)
    void rc_long_from_double(rc_long *, double, size_t)
    double rc_long_double(const rc_long *, size_t)
    void rc_long_add(rc_long *, const rc_long *, const rc_long *, size_t, uint64_t *)
    void rc_long_sub(rc_long *, const rc_long *, const rc_long *, size_t, uint64_t *)
    void rc_long_mul(rc_long *, const rc_long *, const rc_long *, size_t, uint64_t *)
    void rc_long_div(rc_long *, const rc_long *, const rc_long *, size_t, uint64_t *)
    rc_long *rc_longs_at(rc_longs, size_t)
    void rc_longs_apply(long_operation, rc_longs, rc_longs, rc_longs, size_t, size_t, uint64_t *)
    void rc_longs_dot(rc_long *, rc_longs, rc_longs, size_t, size_t, uint64_t *)
    void rc_longs_polynomial(rc_longs, rc_longs, size_t, rc_longs, size_t, size_t, uint64_t *)
    void rc_longs_complex_polynomial(rc_longs, rc_longs, rc_longs, size_t, rc_longs, rc_longs,
                                     size_t, size_t, uint64_t *)


cdef size_t words_for(Py_ssize_t bits) except 0:
    require(0 < bits <= 1 << 26, "a number of bits that is out of range")
    return (bits + 63) // 64


cdef Longs new_longs(size_t count, size_t words):
    """Not yet filled."""
    cdef Longs result = Longs.__new__(Longs)
    require(count < 1 << 32, "too many long numbers")
    result.memory = Workspace(count * RC_LONG_SIZE(words))
    result.count = count
    result.words = words
    return result


cdef Longs as_longs(value, size_t words):
    """An int, a float or a Fraction becomes a vector of one."""
    if isinstance(value, Longs):
        return value
    return Longs.of((value,), 64 * words)


cdef Longs combined(long_operation operation, Longs a, Longs b):
    cdef size_t words = min(a.words, b.words)
    cdef size_t count = b.count if a.count == 1 else a.count
    require(b.count == 1 or b.count == count, "long vectors of different lengths")
    cdef Longs result = new_longs(count, words)
    cdef Workspace work = Workspace(RC_LONGS_WORK(words))
    rc_longs_apply(operation, result.view(), a.view(), b.view(), count, words,
                   <uint64_t *> work.data)
    return result


@cython.final
cdef class Longs:
    """A vector of floating-point numbers of any one length, used like a NumPy array.

    A vector of one serves as a scalar, and so does an int, a float or a Fraction. A result has
    the bits of its shorter operand. Indexing copies. A quotient by zero is zero.
    """

    cdef Workspace memory
    cdef size_t count, words

    def __init__(self):
        raise TypeError("Use Longs.of or Longs.zeros.")

    cdef rc_longs view(self) except *:
        require(self.words > 0, "long numbers that were never filled")
        cdef size_t step = RC_LONG_SIZE(self.words) if self.count > 1 else 0
        return rc_longs(<uint64_t *> self.memory.data, step)

    cdef rc_long *at(self, size_t i) noexcept:
        return <rc_long *> (<uint64_t *> self.memory.data + i * RC_LONG_SIZE(self.words))

    cdef int copy_in(self, size_t i, Longs source, size_t j) except -1:
        """Number j of `source` becomes number i, cut off or filled with zeros."""
        cdef size_t shared = min(self.words, source.words)
        memcpy(self.at(i), source.at(j), 8 * RC_LONG_SIZE(shared))
        memset(self.at(i).word + shared, 0, 8 * (self.words - shared))
        return 0

    cdef int set_binary(self, size_t i, mantissa, int64_t exponent) except -1:
        """Number i becomes mantissa * 2**exponent."""
        cdef rc_long *number = self.at(i)
        cdef size_t j, k
        cdef int64_t length = mantissa.bit_length(), excess = length - 64 * self.words
        rc_long_from_integer(number, 0, self.words)
        if not length:
            return 0
        size = abs(mantissa) >> excess if excess > 0 else abs(mantissa) << -excess
        cdef bytes data = size.to_bytes(8 * self.words, "big")
        cdef const unsigned char *digits = data
        for j in range(self.words):
            for k in range(8):
                number.word[j] = number.word[j] << 8 | digits[8 * j + k]
        number.sign = -1 if mantissa < 0 else 1
        number.exponent = exponent + length
        return 0

    cdef int set_number(self, size_t i, value) except -1:
        cdef int64_t shift
        if isinstance(value, float):
            require(isfinite(value), "a long number that is not finite")
            rc_long_from_double(self.at(i), value, self.words)
        elif isinstance(value, int) and -(1 << 30) < value < 1 << 30:
            rc_long_from_integer(self.at(i), value, self.words)
        elif hasattr(value, "_mpf_"):
            negative, mantissa, exponent, _ = value._mpf_
            self.set_binary(i, -int(mantissa) if negative else int(mantissa), exponent)
        elif value.denominator == 1:
            self.set_binary(i, int(value.numerator), 0)
        else:
            top, bottom = int(value.numerator), int(value.denominator)
            shift = max(<int64_t> (64 * self.words + 1) + bottom.bit_length() - top.bit_length(), 0)
            self.set_binary(i, (top << shift) // bottom, -shift)
        return 0

    @staticmethod
    def zeros(size_t count, Py_ssize_t bits):
        cdef Longs result = new_longs(count, words_for(bits))
        memset(result.memory.data, 0, 8 * count * RC_LONG_SIZE(result.words))
        return result

    @staticmethod
    def of(values, Py_ssize_t bits):
        """From ints, floats, Fractions or finite mpmath numbers, with at least `bits` bits."""
        cdef tuple numbers = tuple(values)
        cdef Longs result = new_longs(len(numbers), words_for(bits))
        cdef size_t i
        for i in range(result.count):
            result.set_number(i, numbers[i])
        return result

    @staticmethod
    def join(parts):
        """One after another, with the bits of the first."""
        cdef tuple vectors = tuple(parts)
        cdef size_t i, filled = 0
        cdef Longs part
        require(set(map(type, vectors)) == {Longs}, "no long numbers to join")
        cdef Longs result = Longs.zeros(sum(map(len, vectors)), vectors[0].bits)
        for part in vectors:
            for i in range(part.count):
                result.copy_in(filled + i, part, i)
            filled += part.count
        return result

    @property
    def bits(self):
        return 64 * self.words

    def with_bits(self, Py_ssize_t bits):
        cdef Longs result = new_longs(self.count, words_for(bits))
        cdef size_t i
        for i in range(self.count):
            result.copy_in(i, self, i)
        return result

    def __len__(self):
        return self.count

    cdef size_t position(self, Py_ssize_t index) except? 0:
        if not -<Py_ssize_t> self.count <= index < <Py_ssize_t> self.count:
            raise IndexError(index)
        return index + self.count if index < 0 else index

    cdef positions(self, key):
        if isinstance(key, slice):
            return range(self.count)[key]
        return key.tolist() if isinstance(key, np.ndarray) else (key,)

    def __getitem__(self, key):
        """By an index, a slice or an array of indices."""
        cdef Py_ssize_t start, stop, step, i
        cdef Longs result
        if isinstance(key, slice):
            start, stop, step = key.indices(self.count)
            result = new_longs(len(range(start, stop, step)), self.words)
            for i in range(<Py_ssize_t> result.count):
                result.copy_in(i, self, start + i * step)
            return result
        indices = self.positions(key)
        result = new_longs(len(indices), self.words)
        for i, start in enumerate(indices):
            result.copy_in(i, self, self.position(start))
        return result

    def __setitem__(self, key, value):
        cdef Longs source = as_longs(value, self.words)
        cdef Py_ssize_t i, index
        indices = self.positions(key)
        require(source is not self and source.count == <size_t> len(indices),
                "long numbers that do not fit their places")
        for i, index in enumerate(indices):
            self.copy_in(self.position(index), source, i)

    def __add__(self, other):
        return combined(rc_long_add, self, as_longs(other, self.words))

    def __radd__(self, other):
        return combined(rc_long_add, as_longs(other, self.words), self)

    def __sub__(self, other):
        return combined(rc_long_sub, self, as_longs(other, self.words))

    def __rsub__(self, other):
        return combined(rc_long_sub, as_longs(other, self.words), self)

    def __mul__(self, other):
        return combined(rc_long_mul, self, as_longs(other, self.words))

    def __rmul__(self, other):
        return combined(rc_long_mul, as_longs(other, self.words), self)

    def __truediv__(self, other):
        return combined(rc_long_div, self, as_longs(other, self.words))

    def __rtruediv__(self, other):
        return combined(rc_long_div, as_longs(other, self.words), self)

    def __neg__(self):
        return 0 - self

    def __abs__(self):
        cdef Longs result = self.with_bits(self.bits)
        cdef size_t i
        for i in range(self.count):
            result.at(i).sign = result.at(i).sign != 0
        return result

    def __matmul__(self, Longs other not None):
        require(self.count == other.count, "long vectors of different lengths")
        cdef size_t words = min(self.words, other.words)
        cdef Longs result = new_longs(1, words)
        cdef Workspace work = Workspace(RC_LONGS_WORK(words))
        rc_longs_dot(result.at(0), self.view(), other.view(), self.count, words,
                     <uint64_t *> work.data)
        return result

    def sum(self):
        return self.polynomial(as_longs(1, self.words))

    def polynomial(self, Longs x not None):
        """The values at `x` of the polynomial with these coefficients, the constant first."""
        cdef size_t words = min(self.words, x.words)
        cdef Longs result = new_longs(x.count, words)
        cdef Workspace work = Workspace(RC_LONGS_WORK(words))
        cdef rc_longs out = result.view(), coefficients = self.view(), points = x.view()
        with nogil:
            rc_longs_polynomial(out, coefficients, self.count, points, x.count, words,
                                <uint64_t *> work.data)
        return result

    def complex_polynomial(self, Longs x not None, Longs y not None):
        """The same at x + iy, as the real and the imaginary parts."""
        require(x.count == y.count, "long vectors of different lengths")
        cdef size_t words = min(self.words, x.words, y.words)
        cdef Longs real = new_longs(x.count, words), imag = new_longs(x.count, words)
        cdef Workspace work = Workspace(RC_LONGS_WORK(words))
        cdef rc_longs real_out = real.view(), imag_out = imag.view(), coefficients = self.view()
        cdef rc_longs real_in = x.view(), imag_in = y.view()
        with nogil:
            rc_longs_complex_polynomial(real_out, imag_out, coefficients, self.count, real_in,
                                        imag_in, x.count, words, <uint64_t *> work.data)
        return real, imag

    def ldexp(self, int64_t exponent):
        """Times 2**exponent."""
        require(-(<int64_t> 1 << 60) < exponent < <int64_t> 1 << 60, "an exponent out of range")
        cdef Longs factor = as_longs(1, self.words)
        factor.at(0).exponent += exponent
        return self * factor

    def floats(self):
        result = np.empty(self.count)
        cdef double[::1] out = result
        cdef size_t i
        for i in range(self.count):
            out[i] = rc_long_double(self.at(i), self.words)
        return result

    def signs(self):
        return np.array([self.at(i).sign for i in range(self.count)], dtype=np.intp)

    cdef double magnitude_at(self, size_t i) noexcept:
        cdef rc_long *number = self.at(i)
        return log2(<double> number.word[0]) + (number.exponent - 64) if number.sign else -INFINITY

    def magnitudes(self):
        """The base-2 logarithms of the absolute values, which no float's range limits."""
        result = np.empty(self.count)
        cdef double[::1] out = result
        cdef size_t i
        for i in range(self.count):
            out[i] = self.magnitude_at(i)
        return result

    def binary(self):
        """Each number as a whole mantissa and an exponent of two."""
        cdef bytearray data = bytearray(8 * self.words)
        cdef unsigned char *digits = data
        cdef rc_long *number
        cdef size_t i, k
        pairs = []
        for i in range(self.count):
            number = self.at(i)
            for k in range(8 * self.words):
                digits[k] = <unsigned char> (number.word[k // 8] >> (56 - 8 * (k % 8)))
            exponent = number.exponent - <int64_t> (64 * self.words) if number.sign else 0
            pairs.append((number.sign * int.from_bytes(data, "big"), exponent))
        return pairs

    # The rest are for a vector of one.

    cdef rc_long *scalar(self) except NULL:
        require(self.count == 1, "several long numbers in the place of one")
        return self.at(0)

    @property
    def sign(self):
        return self.scalar().sign

    @property
    def magnitude(self):
        self.scalar()
        return self.magnitude_at(0)

    def __float__(self):
        return rc_long_double(self.scalar(), self.words)

    def __lt__(self, other):
        return (self - other).sign < 0

    def __le__(self, other):
        return (self - other).sign <= 0

    def __gt__(self, other):
        return (self - other).sign > 0

    def __ge__(self, other):
        return (self - other).sign >= 0
