from cpython.conversion cimport PyOS_string_to_double
from cpython.unicode cimport PyUnicode_DecodeUTF8
from libc.string cimport memcmp

cdef enum:
    _LONGEST_NUMBER = 63

cdef double _TENS[23]
_TENS[:] = [float(10**k) for k in range(23)]


cdef inline bint _is_digit(char c) noexcept:
    return c'0' <= c <= c'9'


cdef int _number(const char *at, const char *end, char mark, double *value) except -1:
    """Whether the text is one finite decimal number, which is then rounded correctly."""
    while at < end and at[0] == c' ':
        at += 1
    while at < end and end[-1] == c' ':
        end -= 1
    if not 0 < end - at <= _LONGEST_NUMBER:
        return False
    cdef const char *start = at
    cdef uint64_t whole = 0
    cdef int digits = 0, places = -1
    at += at[0] == c'-' or at[0] == c'+'
    while at < end:
        if _is_digit(at[0]):
            whole, digits, places = 10 * whole + (at[0] - c'0'), digits + 1, places + (places >= 0)
        elif mark and at[0] == mark and places < 0:
            places = 0
        else:
            break
        at += 1
    if not digits:
        return False
    if at == end and digits <= 15:  # both are exact as doubles, so one rounding is all
        value[0] = (-1.0 if start[0] == c'-' else 1.0) * (whole / _TENS[max(places, 0)])
        return True
    if at < end:
        if at[0] != c'e' and at[0] != c'E':
            return False
        at += 1 + (at + 1 < end and (at[1] == c'-' or at[1] == c'+'))
        if at == end:
            return False
        while at < end and _is_digit(at[0]):
            at += 1
        if at < end:
            return False
    cdef char copy[_LONGEST_NUMBER + 1]
    cdef Py_ssize_t k
    for k in range(end - start):
        copy[k] = c'.' if start[k] == mark else start[k]
    copy[end - start] = 0
    value[0] = PyOS_string_to_double(copy, NULL, NULL)
    return isfinite(value[0]) != 0


cdef inline bint _is_missing(const char *at, Py_ssize_t size) noexcept:
    return (size == 0 or (size == 2 and memcmp(at, b"NA", 2) == 0)
            or (size == 3 and (memcmp(at, b"nan", 3) == 0 or memcmp(at, b"NaN", 3) == 0)))


def read_delimited(bytes text not None, char delimiter, char mark, const int64_t[::1] numeric,
                   const int64_t[::1] labelled, dict known not None):
    """The numbers and the labels in lines of UTF-8, or None if anything in them is irregular.

    For each field, `numeric` has its row among the numbers and `labelled` its list among the
    labels, or −1. `mark` is the decimal mark, or 0 for none. `known` keeps one copy of a label.
    """
    cdef Py_ssize_t width = numeric.shape[0], rows = text.count(b"\n"), row, field
    require(labelled.shape[0] == width > 0 and text.endswith(b"\n") and delimiter != c'\n',
            "text that is not whole lines")
    numbers = np.empty((max(np.max(numeric) + 1, 0), rows))
    cdef list labels = [[] for _ in range(np.max(labelled) + 1)]
    cdef double[:, ::1] values = numbers
    cdef const char *at = text
    cdef const char *line
    cdef const char *start
    cdef const char *end
    cdef bint quoted
    for row in range(rows):
        line = at
        for field in range(width):
            quoted = at[0] == c'"'
            at += quoted
            start = at
            if quoted:
                while at[0] != c'\n' and (at[0] != c'"' or at[1] == c'"'):
                    at += 1 + (at[0] == c'"')
                if at[0] == c'\n':
                    return None
            else:
                while at[0] != delimiter and at[0] != c'\n' and at[0] != c'"':
                    at += 1
            end = at
            at += quoted
            if at[0] != (delimiter if field + 1 < width else c'\n'):
                return None
            at += 1
            if numeric[field] >= 0:
                if not quoted and _is_missing(start, end - start):
                    values[numeric[field], row] = NAN
                elif not _number(start, end, mark, &values[numeric[field], row]):
                    return None
            if labelled[field] >= 0:
                word = PyUnicode_DecodeUTF8(start, end - start, NULL)
                word = word.replace('""', '"') if quoted else word
                (<list> labels[labelled[field]]).append(known.setdefault(word, word))
        if at - line == width:  # a row of empty fields is no row
            return None
    return numbers, labels
