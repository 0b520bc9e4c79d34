"""Uniformization (Jensen, 1953), for rates that may be polynomials in time.

With u the share of the step that has passed, let dp/dt = (A₀ + A₁·u + A₂·u² + …)·p, and let Λ be
above every state's total rate. At the step's end, p is then the mean of v[k] over a Poisson number
k with mean μ = Λ × the step, where

    v[k + 1] = v[k] + Σₘ Aₘ/Λ · k·(k − 1)···(k − m + 1)/μᵐ · v[k − m].

With constant rates nothing is subtracted, so even the least probability keeps all its digits.
"""

from ...native.language import hot, offset
from ...native.pointers import Floats, Ints
from ...native.structs import Struct

BLOCK = 1024  # states that are finished together, while they are in the fastest cache
_NEGLIGIBLE = 1e-250  # some CPUs are very slow on the floats just above zero


class Stripes(Struct):
    """A sparse matrix, as stretches of its diagonals. The loop over one is in SIMD lanes."""

    size: int  # entries
    first: Ints  # by block of targets: its first stretch
    source: Ints  # of each stretch's first entry
    target: Ints
    start: Ints  # where its entries start, and so where those of the one before end


class Series(Struct):
    size: int  # states
    stay: Floats  # by state: 1 − its total of A₀/Λ
    steady: Stripes  # the rest of A₀
    timed: Stripes
    chances: Floats  # the entries over Λ: those of `steady`, then of `timed` for each power
    degree: int
    mean: float
    weights: Floats  # by term
    ring: Floats  # (degree + 2, state): the last terms, each at its number modulo that
    total: Floats


@hot
def _term(series: Series, k: int) -> Floats:
    return offset(series.ring, k % (series.degree + 2) * series.size)


@hot
def _add_product(
    matrix: Stripes, block: int, entries: Floats, factor: float, old: Floats, new: Floats
) -> None:
    for s in range(matrix.first[block], matrix.first[block + 1]):
        leaving, arriving = offset(old, matrix.source[s]), offset(new, matrix.target[s])
        own = offset(entries, matrix.start[s])
        for i in range(matrix.start[s + 1] - matrix.start[s]):
            arriving[i] += factor * own[i] * leaving[i]


@hot
def _add_block(series: Series, k: int, block: int) -> None:
    start, weight = block * BLOCK, series.weights[k]
    size, stay, total = min(BLOCK, series.size - start), series.stay, series.total
    old, new = _term(series, k), _term(series, k + 1)
    for i in range(start, start + size):
        new[i] = stay[i] * old[i]
    for i in range(start, start + (size if weight > 0.0 else 0)):
        total[i] += weight * old[i]
    _add_product(series.steady, block, series.chances, 1.0, old, new)
    factor = 1.0
    for m in range(1, min(series.degree, k) + 1):
        factor *= (k - m + 1) / series.mean
        entries = offset(series.chances, series.steady.size + (m - 1) * series.timed.size)
        _add_product(series.timed, block, entries, factor, _term(series, k - m), new)
    for i in range(start, start + (size if k % 4 == 0 else 0)):
        new[i] = new[i] if abs(new[i]) > _NEGLIGIBLE else 0.0


def add_terms(series: Series, first: int, end: int) -> float:
    """Add these terms to the total, and make the one after each."""
    for k in range(first, end):
        for block in range((series.size + BLOCK - 1) // BLOCK):
            _add_block(series, k, block)
    return 0.0
