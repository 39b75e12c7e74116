cdef extern from "numerics/pass.h" nogil:
    ctypedef enum rc_operation:
        RC_LOAD, RC_LOOK_UP, RC_LINEAR, RC_DOT, RC_SPLINES
        RC_AFFINE, RC_ADD, RC_SUBTRACT, RC_MULTIPLY, RC_DIVIDE, RC_ROOT, RC_CLIP, RC_CHOOSE, RC_SINE
        RC_TRIANGLE, RC_SQUARES, RC_PRODUCTS, RC_TOTALS, RC_LARGEST, RC_FILL

    ctypedef struct rc_step:
        rc_operation operation
        size_t width, count, to, inputs
        const void *values
        const int64_t *codes
        Py_ssize_t across, along
        double p, q


@cython.final
@cython.no_gc
cdef class Rows:
    """`width` functions of `n` rows, as a recipe that a `Pass` follows. Constants have n = -1.

    Arithmetic is function by function, and a single function or a number goes with each of several.
    An array stands for a function in each of its rows; one of a single column holds constants.
    Arrays are borrowed, and must not change while the recipe is in use.
    """

    __array_ufunc__ = None

    cdef readonly Py_ssize_t width, n
    cdef rc_step step
    cdef tuple inputs
    # If this is only a choice among its inputs' functions, and no step: their places, or True.
    cdef object chosen
    cdef object borrowed
    # The last program that took these in, and where it listed their slots.
    cdef size_t program, held_at

    def __init__(self):
        raise TypeError("Use Rows.of.")

    @staticmethod
    def of(values):
        return as_rows(values)

    @staticmethod
    def stack(parts):
        cdef Rows part, found = derived(RC_LOAD, 0, tuple([as_rows(each) for each in parts]))
        for part in found.inputs:
            found.width += part.width
        found.chosen = True
        return found

    @staticmethod
    def look_up(table, codes):
        """For each row, the row of `table` that its code names."""
        cdef const double[:, ::1] cells = np.ascontiguousarray(table)
        cdef const int64_t[::1] numbers = np.ascontiguousarray(codes, np.int64)
        cdef Rows found = derived(RC_LOOK_UP, cells.shape[1], ())
        found.n, found.step.count, found.borrowed = len(numbers), len(cells), (cells, numbers)
        found.step.values, found.step.codes = &cells[0, 0], &numbers[0]
        return found

    def __getitem__(self, chosen):
        cdef Py_ssize_t j, start, stop, step
        if isinstance(chosen, slice):
            start, stop, step = chosen.indices(self.width)
            return picked(self, [start + j * step for j in range(len(range(start, stop, step)))])
        chosen = chosen.tolist() if isinstance(chosen, (np.ndarray, np.generic)) else chosen
        places = []
        for j in ([chosen] if isinstance(chosen, int) else chosen):
            if not -self.width <= j < self.width:
                raise IndexError(j)
            places.append(j + self.width * (j < 0))
        return picked(self, places)

    def __add__(self, other):
        return affine(self, 1, other) if is_number(other) else each(RC_ADD, (self, other))

    def __radd__(self, other):
        return self + other

    def __sub__(self, other):
        return affine(self, 1, -other) if is_number(other) else each(RC_SUBTRACT, (self, other))

    def __rsub__(self, other):
        return affine(self, -1, other) if is_number(other) else each(RC_SUBTRACT, (other, self))

    def __mul__(self, other):
        return affine(self, other, 0) if is_number(other) else each(RC_MULTIPLY, (self, other))

    def __rmul__(self, other):
        return self * other

    def __truediv__(self, other):
        if is_number(other):
            return affine(self, 1 / <double> other, 0)
        return each(RC_DIVIDE, (self, other))

    def __rtruediv__(self, other):
        return each(RC_DIVIDE, (other, self))

    def combined(self, matrix):
        """``matrix @ functions``; a vector gives one function."""
        cells = np.array(matrix, float, order="C", ndmin=2)
        cdef const double[:, ::1] view = cells
        require(view.shape[1] == self.width, "a matrix for other functions")
        cdef Rows found = derived(RC_LINEAR, view.shape[0], (self,))
        found.step.count, found.step.values, found.borrowed = self.width, &view[0, 0], cells
        return found

    def outer(self, Rows other not None):
        """Each function times each of `other`, whose place moves faster."""
        cdef Py_ssize_t j, k
        return picked(self, [j for j in range(self.width) for k in range(other.width)]) * picked(
            other, [k for j in range(self.width) for k in range(other.width)]
        )

    def dot(self, Rows other not None):
        """One function: the sum of the products."""
        require(other.width == self.width, "different numbers of functions")
        cdef Rows found = derived(RC_DOT, 1, (self, other))
        found.step.count = self.width
        return found

    def square(self):
        return self * self

    def sqrt(self):
        return each(RC_ROOT, (self,))

    def sin(self):
        return each(RC_SINE, (self,))

    def cos(self):
        return each(RC_SINE, (self,), 0.5)

    def clip(self, double low, double high):
        return each(RC_CLIP, (self,), low, high)

    def below(self, double limit, then, otherwise):
        return each(RC_CHOOSE, (self, then, otherwise), limit)

    def splines(self, int count, int degree):
        """B-splines with equally spaced knots, of one function that runs from 0 to 1."""
        require(self.width == 1 and 2 <= degree <= 3 and count > degree, "no such splines")
        cdef Rows found = derived(RC_SPLINES, count, (affine(self, count - degree, 0),))
        found.step.count = degree
        return found


cdef inline bint is_number(value):
    return isinstance(value, (float, int))


cdef Py_ssize_t common_length(tuple parts) except -2:
    cdef Py_ssize_t n = -1
    cdef Rows part
    for part in parts:
        require(n < 0 or part.n < 0 or part.n == n, "functions of different rows")
        n = max(n, part.n)
    return n


cdef Rows derived(rc_operation operation, Py_ssize_t width, tuple inputs):
    cdef Rows found = Rows.__new__(Rows)
    found.step.operation, found.width, found.inputs = operation, width, inputs
    found.n = common_length(inputs)
    return found


cdef Rows picked(Rows rows, list places):
    cdef Rows found = derived(RC_LOAD, len(places), (rows,))
    found.chosen = places
    return found


cdef Rows as_rows(values):
    if isinstance(values, Rows):
        return values
    cdef Rows found = derived(RC_LOAD, 1, ())
    if is_number(values):
        found.step.p = values
        found.step.values = &found.step.p
        return found
    cdef bint flat = values.ndim < 2
    cdef const double[:, :] view = np.asarray(values.reshape(1, -1) if flat else values, float)
    found.width, found.borrowed, found.step.values = view.shape[0], view, &view[0, 0]
    found.step.across = view.strides[0]
    if view.shape[1] != 1 or values.ndim == 1:
        found.n, found.step.along = view.shape[1], view.strides[1]
    return found


cdef Rows each(rc_operation operation, tuple operands, double p=0, double q=0):
    cdef Py_ssize_t width = 1
    cdef Rows part
    parts = [as_rows(operand) for operand in operands]
    for part in parts:
        require(1 in (width, part.width) or width == part.width, "different numbers of functions")
        width = width if part.width == 1 else part.width
    cdef Rows found = derived(operation, width, tuple(parts))
    found.step.p, found.step.q = p, q
    return found


cdef Rows affine(Rows rows, double p, double q):
    return rows if p == 1 and q == 0 else each(RC_AFFINE, (rows,), p, q)
