"""Steps by uniformization. They keep every digit, and cost as much as the fastest state fires."""

import math
import weakref

import numpy as np

from ..kernels.projection import series as native
from ..kernels.projection.projection import KERNEL
from ..native.pointers import Floats, Ints
from ..results.accumulators import summed
from .arrays import Array, Places, sorting_order
from .chain import Chain

_SLICE = 1e8  # operations, after which Ctrl-C has its turn
_LEAST_TIMED_MEAN = 20.0  # with fewer terms, the higher powers of time would be cut short


class _Striping:
    """Jumps as stretches of a matrix's diagonals."""

    def __init__(self, source: Places, target: Places, size: int) -> None:
        blocks, shifts = (target // native.BLOCK).astype(np.int64), source - target + size
        keys = (blocks * 2 * size + shifts) * (native.BLOCK + 1) + target % native.BLOCK
        keys, self._entry = np.unique(keys, return_inverse=True)
        starts = np.flatnonzero(np.diff(keys, prepend=keys[:1]) != 1)
        kinds, within = np.divmod(keys[starts], native.BLOCK + 1)
        blocks, shifts = np.divmod(kinds, 2 * size)
        self.cost = 0.4 * len(keys) + 5.0 * len(starts)
        self.stripes = native.Stripes(
            size=len(keys),
            first=Ints.of(blocks.searchsorted(np.arange(size // native.BLOCK + 2))),
            source=Ints.of(blocks * native.BLOCK + within + shifts - size),
            target=Ints.of(blocks * native.BLOCK + within),
            start=Ints.of(np.append(starts, len(keys))),
        )

    def entries(self, rates: Array) -> Array:
        return summed(self._entry, rates, self.stripes.size)


class Pattern:
    """A chain's jumps, with its states in an order in which neighbours jump alike.

    It serves any rates. `timed` are the links of smooth channels.
    """

    def __init__(self, chain: Chain) -> None:
        links, size = chain.links, len(chain)
        self.order = np.append(0, 1 + sorting_order(chain.states[1:], widest_first=False))
        place = np.empty(size, np.int32)
        place[self.order] = np.arange(size)
        self.source, target = place[links.source], place[links.target]
        self.steady = _Striping(self.source, target, size)
        self.timed = chain.smooth_links()
        source, target = self.source[self.timed], target[self.timed]
        self.swinging = _Striping(np.tile(source, 2), np.append(target, source), size)


def pattern_of(chain: Chain) -> Pattern:
    """It is kept while the chain keeps its shape, as from one point of a fit to the next."""
    if chain not in _patterns or _patterns[chain][0] != chain.shape:
        _patterns.pop(chain, None)
        _patterns[chain] = chain.shape, Pattern(chain)
    return _patterns[chain][1]


_patterns = weakref.WeakKeyDictionary[Chain, tuple[int, Pattern]]()


class Explicit:
    """`rates` are by link, at the step's start.

    `powers` are those of the timed links, as (power from 1 up, link), in the share of the step
    that has passed.
    """

    def __init__(self, pattern: Pattern, rates: Array, powers: Array) -> None:
        self._pattern, self._rates, self._powers = pattern, rates, powers
        size = len(pattern.order)
        self._totals = most = summed(pattern.source, rates, size)
        if len(self._powers):  # the margin keeps the recurrence stable
            swings = np.abs(self._powers).sum(axis=0)
            most = most + 2 * summed(pattern.source[pattern.timed], swings, size)
        self.fastest = float(most.max())
        self._term_cost = pattern.steady.cost + len(self._powers) * pattern.swinging.cost
        self._term_cost += 0.6 * size + 20
        self._series: native.Series | None = None

    def cost(self, span: float) -> float:
        return (self.fastest * span + 50) * self._term_cost

    def advanced(self, p: Array, span: float, tail: float) -> Array | None:
        """None if rates that change with time need a shorter step. `tail` may be left out."""
        if not self.fastest * span > 0:
            return p.copy()
        is_timed, order = len(self._powers) > 0, self._pattern.order
        rate = max(self.fastest, _LEAST_TIMED_MEAN / span) if is_timed else self.fastest
        series = self._series = self._series or self._scaled(rate)
        weights = _poisson(rate * span, tail * (1e-6 if is_timed else 1))
        ring, total = series.ring.array, series.total.array
        ring[0], total[:] = p[order], 0
        series.mean, series.weights = rate * span, Floats(weights)
        step = int(_SLICE / self._term_cost) + 1
        for first in range(0, len(weights), step):
            KERNEL.compiled(native.add_terms)(series, first, min(first + step, len(weights)))
        if is_timed:
            doubt = weights[-1] * np.abs(ring).sum() - total[total < 0].sum()
            if not doubt < max(1e3 * tail, 1e-15):
                return None
        later = np.empty_like(p)
        later[order] = np.maximum(total, 0)
        return later

    def _scaled(self, rate: float) -> native.Series:
        pattern, degree, size = self._pattern, len(self._powers), len(self._totals)
        timed = (pattern.swinging.entries(np.append(each, -each)) for each in self._powers)
        total = Floats(np.empty(size))
        return native.Series(
            size=size,
            stay=Floats(1 - self._totals / rate),
            steady=pattern.steady.stripes,
            timed=pattern.swinging.stripes,
            chances=Floats(np.concatenate([pattern.steady.entries(self._rates), *timed]) / rate),
            degree=degree,
            mean=0.0,
            weights=total,  # until there is a step
            ring=Floats(np.zeros((degree + 2, size))),
            total=total,
        )


def _poisson(mean: float, tail: float) -> Array:
    """The probabilities from 0 up to where, by Bernstein's inequality, less than `tail` is left."""
    depth, mode = -math.log(tail), int(mean)
    last = math.ceil(mean + depth / 3 + math.sqrt(depth**2 / 9 + 2 * mean * depth))
    weights = np.ones(last + 1)
    weights[mode + 1 :] = (mean / np.arange(mode + 1, last + 1)).cumprod()
    weights[:mode][::-1] = (np.arange(mode, 0, -1) / mean).cumprod()
    weights[weights < 1e-290] = 0
    return np.asarray(weights / weights.sum())
