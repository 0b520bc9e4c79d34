"""The Fano factor and the correlation: over the runs at each time, and over all after a burn-in.

Arrays are (run, time). They are summed as gaps from their mean, which keeps the digits.
"""

from collections.abc import Callable

import numpy as np

from ..accumulators import Array
from .blocks import Blocks, Estimate, Found, debiased, jackknifed, replicates, skewed
from .mixing import is_constant
from .rhythm import cycle_weights, rhythm_of

CONSTANT = "It does not vary after the burn-in."


def _by_time(statistic: Callable[..., Array], terms: list[Array], groups: Blocks) -> Estimate:
    sizes = groups.sizes[:, None].astype(float)
    return jackknifed(statistic, sizes, *map(groups.by_group, terms))


def _block_sums(xs: list[Array], terms: list[Array], time: Array, blocks: Blocks) -> list[Array]:
    """The weight of each block, and its sum of each term.

    Runs that share a rhythm also share the error of a part of a cycle, which their scatter would
    not show. So that part is weighted out.
    """
    weights, step = np.ones(len(time)), (time[-1] - time[0]) / max(len(time) - 1, 1)
    grid = time[0] + step * np.arange(len(time))
    means = (np.interp(grid, time, x.sum(axis=0)) for x in xs)
    if rhythm := next(filter(None, map(rhythm_of, means)), None):
        weights = cycle_weights(time, rhythm.period * step)
    sums = blocks.sizes[:, None].astype(float), *map(blocks.by_group, terms)
    return [blocks.by_block(each * weights) for each in sums]


def fano_curve(x: Array, groups: Blocks) -> Estimate:
    def ratio(n: Array, gaps: Array, squares: Array) -> Array:
        return (squares - gaps**2 / n) / (n - 1) / (centre + gaps / n)

    gaps = x - (centre := x.mean(axis=0))
    return _by_time(ratio, [gaps, gaps**2], groups)


def pooled_fano(x: Array, time: Array, blocks: Blocks) -> Found:
    def ratio(n: Array, gaps: Array, squares: Array) -> Array:
        return (squares / n - (gaps / n) ** 2) / (centre + gaps / n)

    gaps = x - (centre := x.mean())
    sums = _block_sums([x], [gaps, gaps**2], time, blocks)
    mean = jackknifed(lambda n, gaps: centre + gaps / n, *sums[:2])
    fano = debiased(*replicates(ratio, *sums))
    if not np.isfinite(fano.value + fano.sem):
        reason = "It is 0 in all, or all but one, of the runs or stretches after the burn-in."
        return Found(None, {"mean": mean}, reason)
    return Found(None, {"Fano factor": skewed(fano), "mean": mean})


def _pearson(n: Array, x: Array, y: Array, xx: Array, yy: Array, xy: Array) -> Array:
    return (xy - x * y / n) / np.sqrt((xx - x**2 / n) * (yy - y**2 / n))


def _products(x: Array, y: Array) -> list[Array]:
    return [x, y, x * x, y * y, x * y]


def correlation_curve(x: Array, y: Array, groups: Blocks) -> Estimate:
    return _by_time(_pearson, _products(x - x.mean(axis=0), y - y.mean(axis=0)), groups)


def pooled_correlation(x: Array, y: Array, time: Array, blocks: Blocks) -> Found:
    if is_constant(x) or is_constant(y):
        return Found(None, {}, CONSTANT)
    sums = _block_sums([x, y], _products(x - x.mean(), y - y.mean()), time, blocks)
    value, sem = debiased(*replicates(_pearson, *sums))
    return Found(None, {"correlation": Estimate(np.clip(value, -1, 1), sem)})
