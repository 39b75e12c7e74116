cdef extern from "numerics/pass.h" nogil:
    size_t rc_pass_work_size(size_t)
    size_t rc_pass_compact(rc_step *, size_t, size_t *, size_t, size_t *)
    void rc_pass_run(const rc_step *, size_t, size_t, size_t, double *, double *)

cdef dict SUMS = {
    "triangle": RC_TRIANGLE,
    "squares": RC_SQUARES,
    "products": RC_PRODUCTS,
    "totals": RC_TOTALS,
    "largest": RC_LARGEST,
    "fill": RC_FILL,
}


cdef size_t programs_written = 0


@cython.final
cdef class Slots:
    """A list of them that grows."""

    cdef size_t *data
    cdef size_t count, room

    cdef int add(self, size_t slot) except -1:
        cdef void *grown
        if self.count == self.room:
            grown = PyMem_Realloc(self.data, (2 * self.room + 64) * sizeof(size_t))
            if not grown:
                raise MemoryError
            self.data, self.room = <size_t *> grown, 2 * self.room + 64
        self.data[self.count] = slot
        self.count += 1
        return 0

    def __dealloc__(self):
        PyMem_Free(self.data)


@cython.final
cdef class Pass:
    """The program of pass.h that ends in the sum `kind` of `rows`. Threads may share it."""

    cdef readonly Py_ssize_t n
    cdef rc_step *steps
    cdef Slots sources
    cdef size_t count, slots
    cdef tuple shape
    cdef Rows last

    def __cinit__(self, str kind, Rows rows not None, Rows others=None, codes=None, size_t count=0):
        cdef rc_operation operation = SUMS[kind]
        require((others is not None) == (operation == RC_PRODUCTS), "a sum of other functions")
        operands = (rows,) if others is None else (rows, others)
        cdef Rows last = derived(operation, rows.width, operands)
        cdef const int64_t[::1] numbers
        self.last, self.n = last, abs(last.n)  # constants alone count as one row
        if operation == RC_TOTALS:
            last.borrowed = numbers = np.ascontiguousarray(codes, np.int64)
            require(last.n in (-1, len(numbers)), "codes of other rows")
            self.n, last.step.codes, last.step.count = len(numbers), &numbers[0], count
            self.shape = count, rows.width
        else:
            last.step.count = (
                others.width if operation == RC_PRODUCTS
                else self.n if operation == RC_FILL
                else 1 if operation == RC_LARGEST
                else rows.width
            )
            self.shape = rows.width, last.step.count
        self.write(last)

    cdef int place(self, Rows rows, Slots held, list program) except -1:
        """Lists the slots of `rows` in `held`, after the steps that fill them, each taken once."""
        cdef Rows part
        cdef Py_ssize_t j, k
        if rows.program == programs_written:
            return 0
        for part in rows.inputs:
            self.place(part, held, program)
        rows.program, rows.held_at = programs_written, held.count
        if rows.chosen is None:
            program.append(rows)
            for j in range(rows.width):
                held.add(self.slots + j)
            rows.step.to = self.slots
            self.slots += rows.width
            return 0
        for part in rows.inputs:
            if rows.chosen is True:
                for j in range(part.width):
                    held.add(held.data[part.held_at + j])
            else:
                for k in <list> rows.chosen:
                    held.add(held.data[part.held_at + k])
        return 0

    cdef int write(self, Rows last) except -1:
        """No Python code runs in here, so no other thread can mark the same `Rows` meanwhile."""
        global programs_written
        cdef Slots held = Slots.__new__(Slots), sources = Slots.__new__(Slots)
        cdef list program = []
        cdef Rows rows, part
        cdef Py_ssize_t j
        cdef bint each
        programs_written += 1
        self.place(last, held, program)
        self.steps = <rc_step *> PyMem_Malloc(len(program) * sizeof(rc_step))
        if not self.steps:
            raise MemoryError
        for rows in program:
            each = RC_AFFINE <= rows.step.operation <= RC_SINE
            rows.step.width, rows.step.inputs = rows.width, sources.count
            for part in rows.inputs:
                for j in range(rows.width if each else part.width):
                    sources.add(held.data[part.held_at + (j if part.width > 1 else 0)])
            rows.step.inputs = sources.count - rows.step.inputs
            self.steps[self.count] = rows.step
            self.count += 1
        cdef Workspace work = Workspace(2 * self.slots + self.count)
        self.sources = sources
        self.slots = rc_pass_compact(
            self.steps, self.count, sources.data, self.slots, <size_t *> work.data
        )
        return 0

    def __dealloc__(self):
        PyMem_Free(self.steps)

    def run(self, Py_ssize_t first, Py_ssize_t last, out=None):
        """Adds these rows to `out`, by default zeros."""
        out = np.zeros(self.shape) if out is None else out
        require(0 <= first <= last <= self.n and out.shape == self.shape, "rows out of range")
        cdef double[:, ::1] sums = out
        cdef Workspace work = Workspace(rc_pass_work_size(self.slots))
        with nogil:
            rc_pass_run(self.steps, self.count, first, last, &sums[0, 0], work.data)
        return out
