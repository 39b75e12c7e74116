cdef extern from "numerics/pass.h" nogil:
    size_t rc_pass_work_size(size_t)
    void rc_pass_run(const rc_step *, size_t, size_t, size_t, double *, double *)

cdef dict SUMS = {
    "triangle": RC_TRIANGLE,
    "squares": RC_SQUARES,
    "products": RC_PRODUCTS,
    "totals": RC_TOTALS,
    "largest": RC_LARGEST,
    "fill": RC_FILL,
}


@cython.final
cdef class Pass:
    """The program of pass.h that ends in the sum `kind` of `rows`. Threads may share it."""

    cdef readonly Py_ssize_t n
    cdef rc_step *steps
    cdef size_t *sources
    cdef size_t count, slots
    cdef tuple shape
    cdef Rows last

    def __cinit__(self, str kind, Rows rows not None, Rows others=None, codes=None, size_t count=0):
        cdef rc_operation operation = SUMS[kind]
        require((others is not None) == (operation == RC_PRODUCTS), "a sum of other functions")
        cdef Rows last = derived(operation, rows.width, (rows,) if others is None else (rows, others))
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

    cdef list placed(self, Rows rows, dict known, list program):
        """The slots of `rows`, after adding the steps that fill them. Each is taken once."""
        cdef list slots = known.get(rows), sources = []
        if slots is not None:
            return slots
        for part in rows.inputs:
            sources += self.placed(part, known, program)
        if rows.chosen is None:
            program.append((rows, sources, self.slots))
            slots = list(range(self.slots, self.slots + rows.width))
            self.slots += rows.width
        else:
            slots = sources if rows.chosen is True else [sources[j] for j in rows.chosen]
        known[rows] = slots
        return slots

    cdef int write(self, Rows last) except -1:
        cdef list program = [], sources
        cdef size_t total = 0, slot
        cdef Rows rows
        self.placed(last, {}, program)
        for _, sources, _ in program:
            total += len(sources)
        self.steps = <rc_step *> PyMem_Malloc(len(program) * sizeof(rc_step))
        self.sources = <size_t *> PyMem_Malloc((total + 1) * sizeof(size_t))
        if not (self.steps and self.sources):
            raise MemoryError
        total = 0
        for rows, sources, slot in program:
            self.steps[self.count] = rows.step
            self.steps[self.count].width, self.steps[self.count].to = rows.width, slot
            self.steps[self.count].sources = self.sources + total
            self.count += 1
            for slot in sources:
                self.sources[total] = slot
                total += 1
        return 0

    def __dealloc__(self):
        PyMem_Free(self.steps)
        PyMem_Free(self.sources)

    def run(self, Py_ssize_t first, Py_ssize_t last, out=None):
        """Adds these rows to `out`, by default zeros."""
        out = np.zeros(self.shape) if out is None else out
        require(0 <= first <= last <= self.n and out.shape == self.shape, "rows out of range")
        cdef double[:, ::1] sums = out
        cdef Workspace work = Workspace(rc_pass_work_size(self.slots))
        with nogil:
            rc_pass_run(self.steps, self.count, first, last, &sums[0, 0], work.data)
        return out
