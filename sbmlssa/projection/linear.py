"""Linear systems of a chain: (sink + total rate)·z[j] − Σ rate(i → j)·z[i] = b[j].

So z is the time spent in each state by the mass b, which leaves at the rates `sink`.
"""

import enum
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..kernels.projection import elimination as native
from ..kernels.projection.projection import KERNEL
from ..native.pointers import Floats, Ints
from ..results.accumulators import summed
from .arrays import Array, Places, sorting_order

_BAND_CELLS = 2**28  # 2 GB
_WIDEST = 2000  # band, of a matrix that scipy is to factor
_PLANE = 6  # the most that such a band's square may be, over the number of states
_LEAST_SINK = 1e-15  # of a total rate, so that rounding leaves no pivot at zero
_EVEN = {"SymmetricMode": True}
_SLICE = 2e8  # operations, after which Ctrl-C has its turn
_USUAL_ITERATIONS, _MOST_ITERATIONS = 30, 3000
_RESIDUAL = 1e-14


class Jumps(NamedTuple):
    source: Places
    target: Places
    rate: Array

    def where(self, wanted: Any) -> "Jumps":
        return Jumps(*(each[wanted] for each in self))


class Way(enum.Enum):
    """From the surest."""

    BAND = "an elimination that keeps every digit"
    SPARSE = "scipy's, which suits states that lie in a plane"
    ITERATION = "BiCGSTAB, which needs no memory"


class Unsolved(Exception):
    """The iteration did not converge."""


Solve = Callable[[Array], Array]


class System:
    """The states that anything leaves are put in an order that keeps the matrix narrow.

    Costs are in operations of about a nanosecond.
    """

    def __init__(self, jumps: Jumps, states: Array) -> None:
        from scipy import sparse

        self._size, jumps = len(states), jumps.where(jumps.rate > 0)
        is_left = np.bincount(jumps.source, minlength=self._size) > 0
        self._ending, inner = (
            jumps.where(~is_left[jumps.target]),
            jumps.where(is_left[jumps.target]),
        )
        self._order = _narrow_order(inner, np.flatnonzero(is_left), states)
        source, target = _renumbered(inner, self._order, self._size)
        count = len(self._order)
        self._matrix = sparse.csr_array((inner.rate, (source, target)), (count, count))
        self._matrix.sum_duplicates()
        self._leak = summed(self._ending.source, self._ending.rate, self._size)[self._order]
        self._below, self._above = (int((s * (source - target)).max(initial=0)) for s in (1, -1))
        self._iteration = 6.0 * self._matrix.nnz + 25 * count + 100_000
        cells, widest = count * (self._below + 1 + self._above), max(self._below, self._above)
        elimination = 0.3 * count * self._below * self._above + 3 * cells
        is_plane = widest <= _WIDEST and widest**2 <= _PLANE * count
        self._costs = {  # of factoring, and of each solve
            Way.BAND: (
                elimination if cells <= _BAND_CELLS else np.inf,
                0.7 * cells + 15 * count + 3e4,
            ),
            Way.SPARSE: (5e3 * count + 10.0 * widest**3 if is_plane else np.inf, 250.0 * count),
            Way.ITERATION: (0.0, _USUAL_ITERATIONS * self._iteration),
        }
        self.spent = 0.0

    def surest_way(self, most: float) -> Way:
        """It is the band only if that takes no more than so many operations."""
        if self._costs[Way.BAND][0] <= most:
            return Way.BAND
        return Way.SPARSE if self._costs[Way.SPARSE][0] < np.inf else Way.ITERATION

    def quickest_way(self, solves: int) -> tuple[Way, float]:
        """(it, the cost of factoring once and solving so often)."""
        totals = {way: once + solves * each for way, (once, each) in self._costs.items()}
        del totals[Way.SPARSE]  # step after step, the rounding of fast rates would add up
        return min(totals.items(), key=lambda item: item[1])

    def solver(self, sink: float, way: Way, guess: Array | None = None) -> Solve:
        """With no sink, z is the mass that arrives, in a state that nothing leaves.

        With a `guess`, an iteration ignores b and the sink, and seeks a z that is in balance.
        """
        if way is Way.ITERATION:
            inner = self._iterating(sink, guess)
        else:
            inner = self._eliminating(sink) if way is Way.BAND else self._factoring(sink)
        self.spent += self._costs[way][0]
        source, target, rate = self._ending

        def solve(b: Array) -> Array:
            z = b.copy()
            z[self._order] = times = inner(b[self._order])
            z += summed(target, rate * z[source], self._size)
            z[self._order] = 0
            z /= sink or 1.0
            z[self._order] = times
            return z

        return solve

    def balance(self, classes: Places) -> tuple[Array, bool]:
        """By the band, where no jump leaves a class: each state's weight within its class.

        Also returns whether that is sure, which it is unless a rate has underflowed.
        """
        z, scales = np.ones(self._size), np.zeros(self._size)
        inner = [Floats.zeros(len(self._order)) for _ in range(2)]
        ends = KERNEL.compiled(native.balance)(self._eliminated(0.0), inner[0], inner[1])
        z[self._order], scales[self._order] = (each.array for each in inner)
        tops = np.full(classes.max() + 1, -np.inf)
        np.maximum.at(tops, classes, scales)
        is_sure = ends == len(np.unique(classes[self._order]))
        return z * native.SCALE ** (scales - tops[classes]), is_sure

    def _eliminated(self, sink: float) -> native.Band:
        count, width = len(self._order), self._below + 1 + self._above
        entries, rates = self._matrix.tocoo(), np.zeros((count, width))
        rates[entries.row, self._below + entries.col - entries.row] = entries.data
        band = native.Band(
            size=count,
            below=self._below,
            above=self._above,
            rates=Floats(rates),
            pivots=Floats(self._leak + sink),
        )
        step = int(_SLICE / (1 + self._below * self._above)) + 1
        for first in range(0, count, step):
            KERNEL.compiled(native.eliminate)(band, first, min(first + step, count))
        return band

    def _eliminating(self, sink: float) -> Solve:
        band = self._eliminated(sink)

        def solve(b: Array) -> Array:
            KERNEL.compiled(native.substitute)(band, Floats(b))
            self.spent += self._costs[Way.BAND][1]
            return b

        return solve

    def _factoring(self, sink: float) -> Solve:
        from scipy import sparse
        from scipy.sparse.linalg import splu

        totals = self._matrix.sum(axis=1) + self._leak
        diagonal = sparse.diags_array(totals + np.maximum(sink, _LEAST_SINK * totals))
        try:  # its columns are dominated by the diagonal, so it needs no pivoting
            factors = splu((diagonal - self._matrix.T).tocsc(), "MMD_AT_PLUS_A", 0.0, options=_EVEN)
        except (RuntimeError, MemoryError):
            raise Unsolved from None

        def solve(b: Array) -> Array:
            self.spent += self._costs[Way.SPARSE][1]
            return np.asarray(factors.solve(b))

        return solve

    def _iterating(self, sink: float, guess: Array | None) -> Solve:
        from scipy.sparse.linalg import LinearOperator, bicgstab

        matrix, count = self._matrix, len(self._order)
        diagonal, inflow = matrix.sum(axis=1) + self._leak + sink, matrix.T.tocsr()
        is_earlier = matrix.indices < np.repeat(np.arange(count), np.diff(matrix.indptr))
        earlier = np.diff(np.append(0, is_earlier.cumsum())[matrix.indptr])
        rows = native.Rows(
            size=count,
            start=Ints.of(matrix.indptr),
            middle=Ints.of(matrix.indptr[:-1] + earlier),
            target=Ints.of(matrix.indices),
            rates=Floats(matrix.data),
            diagonal=Floats(diagonal),
            pivots=Floats.zeros(count),
            scratch=Floats.zeros(count),
        )
        KERNEL.compiled(native.eliminate_roughly)(rows)

        def roughly(b: Array) -> Array:
            KERNEL.compiled(native.substitute_roughly)(rows, Floats(b))
            self.spent += self._iteration / 2
            return b

        # With the rough inverse in front, a residual is about as large as the error is.
        applied = LinearOperator(
            (count, count), lambda z: roughly(diagonal * z - inflow @ z), dtype=float
        )
        largest = 0.0  # later right-hand sides are small corrections to the first

        def solve(b: Array) -> Array:
            nonlocal largest
            start = 0.0 if guess is None else guess[self._order]
            wanted = roughly(b) if guess is None else -applied(start)
            largest = max(largest, float(np.linalg.norm(wanted if guess is None else start)))
            if not (size := np.linalg.norm(wanted)):
                return np.asarray(wanted + start)
            scale = 1e30 / size  # scipy takes a small product for a breakdown, in absolute terms
            goal = _RESIDUAL * largest * scale
            z, status = bicgstab(
                applied, scale * wanted, rtol=0, atol=goal, maxiter=_MOST_ITERATIONS
            )
            if status or not np.isfinite(z).all():
                raise Unsolved
            return np.asarray(start + z / scale)

        return solve


def _renumbered(jumps: Jumps, order: Places, size: int) -> tuple[Places, Places]:
    place = np.zeros(size, np.int32)
    place[order] = np.arange(len(order))
    return place[jumps.source], place[jumps.target]


def _narrow_order(jumps: Jumps, numbers: Places, states: Array) -> Places:
    """By coordinates, the widest first; or Cuthill and McKee's, if that is much narrower."""
    from scipy import sparse
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    if len(numbers) < 2:
        return numbers
    order = numbers[sorting_order(states[numbers], widest_first=True)]

    def cost(order: Places) -> float:
        source, target = _renumbered(jumps, order, len(states))
        return float(np.prod([1.0 + (s * (source - target)).max(initial=0) for s in (1, -1)]))

    if cost(order) < 100 or len(numbers) > 300_000:
        return order
    graph = sparse.csr_array(
        (jumps.rate, _renumbered(jumps, order, len(states))), (len(order),) * 2
    )
    other = order[reverse_cuthill_mckee(graph)]
    return other if 4 * cost(other) < cost(order) else order
