"""I − γ·J for a system's Jacobian J, and its LU factors, from dense to very sparse.

Pivots stay on the diagonal, which the identity dominates once a step is short enough. So the
pattern of the factors is known beforehand.
"""

from ...native.language import INF, hot, kernel, offset
from ...native.pointers import Floats
from ...native.structs import Scratch, Struct
from .system import System

_ITERATION_VECTORS = 6


class Matrix(Struct):
    """Both arrays follow the system's pattern."""

    factors: Floats  # L below the diagonal, U above it, and the pivots' inverses on it
    entries: Floats  # the matrix itself, if the factors are incomplete
    work: Scratch[Floats]


def allocate_matrix(system: System) -> Matrix:
    entries = len(system.column.array)
    return Matrix(
        factors=Floats.zeros(entries),
        entries=Floats.zeros(0 if system.is_complete else entries),
        work=Floats.zeros(system.size * (1 if system.is_complete else _ITERATION_VECTORS)),
    )


@kernel
def assemble(system: System, matrix: Matrix, by: Floats, partials: Floats, gamma: float) -> None:
    """`by` stands in for the system's `change_by`."""
    values = matrix.factors
    for p in range(system.row_start[system.size]):
        values[p] = 0.0
    for k in range(system.link_count):
        link = system.links[k]
        values[link.place] -= gamma * by[link.change] * partials[link.partial]
    for i in range(system.size):
        values[system.diagonal[i]] += 1.0


@kernel
def factor(system: System, matrix: Matrix) -> bool:
    """What `assemble` left. False if it is singular. Fill outside the pattern is dropped."""
    values, column, row = matrix.factors, system.column, matrix.work
    for p in range(0 if system.is_complete else system.row_start[system.size]):
        matrix.entries[p] = values[p]
    for i in range(system.size):
        start, pivot, end = system.row_start[i], system.diagonal[i], system.row_start[i + 1]
        for p in range(start, end):
            row[column[p]] = values[p]
        for p in range(start, pivot):
            k = column[p]
            above, above_end = system.diagonal[k] + 1, system.row_start[k + 1]
            values[p] = multiple = row[k] * values[above - 1]
            if multiple == 0.0:
                continue
            if above_end - above == system.size - k - 1:  # a dense row needs no indices
                dense = offset(row, k + 1 - above)
                for q in range(above, above_end):
                    dense[q] -= multiple * values[q]
            else:
                for q in range(above, above_end):
                    row[column[q]] -= multiple * values[q]
        values[pivot] = 1.0 / row[i]
        if not 0.0 < abs(values[pivot]) < INF:
            return False
        for p in range(pivot + 1, end):
            values[p] = row[column[p]]
    return True


@kernel
def substitute(system: System, matrix: Matrix, vector: Floats) -> None:
    """Divide a vector by the factors, in place."""
    values, column = matrix.factors, system.column
    for i in range(system.size):
        rest = vector[i]
        for p in range(system.row_start[i], system.diagonal[i]):
            rest -= values[p] * vector[column[p]]
        vector[i] = rest
    for i in range(system.size - 1, -1, -1):
        rest, pivot = vector[i], system.diagonal[i]
        for p in range(system.row_start[i + 1] - 1, pivot, -1):
            rest -= values[p] * vector[column[p]]
        vector[i] = rest * values[pivot]


@hot
def add_multiple(count: int, factor: float, source: Floats, target: Floats) -> None:
    for c in range(count):
        target[c] += factor * source[c]


@hot
def substitute_transposed(system: System, matrix: Matrix, vectors: Floats, width: int) -> None:
    """As `substitute`, with the transposed factors, for each column of (variable, width)."""
    values, column = matrix.factors, system.column
    for i in range(system.size):
        found = offset(vectors, i * width)
        for c in range(width):
            found[c] *= values[system.diagonal[i]]
        for p in range(system.diagonal[i] + 1, system.row_start[i + 1]):
            add_multiple(width, -values[p], found, offset(vectors, column[p] * width))
    for i in range(system.size - 1, -1, -1):
        found = offset(vectors, i * width)
        for p in range(system.row_start[i], system.diagonal[i]):
            add_multiple(width, -values[p], found, offset(vectors, column[p] * width))
